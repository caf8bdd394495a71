"""Runs the command line as `python -m fdirlab.tools.cli`."""

from . import main

main()
