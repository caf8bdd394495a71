"""The built-in Markov models: the published chain and the as-built ones."""
