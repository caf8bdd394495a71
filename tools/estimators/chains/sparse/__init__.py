"""Solving chains that are too large for dense matrices."""
