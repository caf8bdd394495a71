"""The bench. `fdirlab.tools.api` offers every command as a function."""
