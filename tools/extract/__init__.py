"""Extracting the Markov chain that firmware really implements, by simulating faults in each stable state."""
