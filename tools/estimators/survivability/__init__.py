"""Survivability of a system with several modes, as its units fail one by one."""
