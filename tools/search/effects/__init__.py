"""What a fault does, against the same mission without it, and the warnings about a design that follow."""
