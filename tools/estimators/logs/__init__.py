"""Figures measured on a log, with their intervals."""
