"""The searches of a timed graph: the proof over every timing, and the guided random search."""
