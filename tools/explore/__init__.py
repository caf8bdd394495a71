"""Going beyond random samples: searching every fault sequence, and shrinking the failures found."""
