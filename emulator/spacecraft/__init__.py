"""A spacecraft that a user has described: its model, and that model as a plant."""
