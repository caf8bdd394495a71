"""Fault trees, from Open-PSA files and from SYSTEM files."""
