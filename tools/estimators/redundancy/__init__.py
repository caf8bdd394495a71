"""Choosing a redundancy scheme, and sharing out a failure-rate budget."""
