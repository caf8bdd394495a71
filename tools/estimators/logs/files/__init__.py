"""Reading the log of a rig from a file."""
