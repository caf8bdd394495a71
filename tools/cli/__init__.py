"""The `fdirlab` command. Importing a module adds its commands."""

from . import campaigns, chains, logs, missions, propagation, redundancy, survivability, tolerance, trees  # noqa: F401
from .app import main

__all__ = ["main"]
