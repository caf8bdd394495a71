"""The dual configurable-processor computer."""
