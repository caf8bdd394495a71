"""The description, the files and the wording of a user's own spacecraft."""
