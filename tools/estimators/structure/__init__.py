"""What the structural analyses share: the SYSTEM file, Boolean logic and decision diagrams."""
