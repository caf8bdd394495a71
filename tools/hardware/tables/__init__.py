"""FDIR tables: reading them, and finding their weaknesses."""
