"""Continuous-time Markov chains: reading, solving and exporting them."""
