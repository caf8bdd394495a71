"""Past sampling: every fault sequence, minimal failures, and mutants that test the checks."""
