"""The SpaceWire network between the sensor unit and the computer, and the protocols that it carries."""
