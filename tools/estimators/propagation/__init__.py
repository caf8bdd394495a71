"""How faults spread: along links, and over shared power buses."""
