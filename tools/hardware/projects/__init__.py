"""The folders that `fdirlab init` writes."""
