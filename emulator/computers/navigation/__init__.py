"""The optical-electronic navigation system: sensors on an orbit, and a mission that uses them."""
