"""The built-in computers, as the bench sees them."""
