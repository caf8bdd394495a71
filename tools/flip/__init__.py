"""Flip bits in a run of machine code, and count what comes of them."""
