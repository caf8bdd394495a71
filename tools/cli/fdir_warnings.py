"""Showing the warnings about an FDIR design."""

import shlex

from .terminal import Result, say


def show_fdir_warnings(result: Result) -> None:
    for warning in result["fdir_warnings"]:
        say(f"Warning: {warning['text']}", "yellow")
        if warning["scenario"]:
            say(f"  fdirlab inject {shlex.quote(warning['scenario'])}")
