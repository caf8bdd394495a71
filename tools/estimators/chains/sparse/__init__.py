"""Solutions of chains that are too large for dense matrices."""
