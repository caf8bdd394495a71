"""Failure modes and their effects, measured with the firmware in the loop."""
