"""The `fdirlab` command. Importing a module adds its commands."""

from . import (  # noqa: F401
    bridge,
    campaigns,
    chains,
    checks,
    devices,
    explorations,
    extraction,
    failure_modes,
    files,
    flips,
    logs,
    missions,
    projects,
    propagation,
    redundancy,
    survivability,
    tolerance,
    trees,
)
from .app import main

__all__ = ["main"]
