"""The Markov chain that firmware really implements, found by flying it from each state of rest."""
