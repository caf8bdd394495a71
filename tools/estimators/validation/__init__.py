"""Testing whether a log behaves as a chain says."""
