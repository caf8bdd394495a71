"""The manager of the SpaceWire paths: ask again for a missing packet, and change path if that fails."""

from . import interface as hw
from .interface import PATH0, PATH1, Command, Event


class LinkManager:
    def handle(self, event: Event) -> list[Command]:
        """Answer a LINK event: retry after an odd number of failures in a row, and switch after an even one.

        The hardware counts the tries that have failed in a row, so there is nothing to remember.
        """
        failures = event.value
        if not failures:
            return []
        if failures % 2:
            return [hw.retry_link()]
        return [hw.switch_path(PATH1 if event.units == PATH0 else PATH0)]
