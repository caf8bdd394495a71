"""Campaigns and scenarios: their files, their faults, and running them."""
