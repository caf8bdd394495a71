"""Described spacecraft, as the bench sees them."""
