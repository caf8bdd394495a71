"""FDIR as tables of monitors, event-actions and sequences, and the logic that runs them."""
