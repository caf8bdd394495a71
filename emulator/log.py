"""The event log of one mission."""

from typing import NamedTuple


class Entry(NamedTuple):
    """One row of a mission's event log. The emulator writes plain tuples, which cost a fifth as much.

    Use `Entry(*row)` to read such a tuple by name.

    Attributes:
        time: The ticks since the start of the mission.
        event: The kind of row, such as "fault", "action", "state" or "violation".
        name: The fault, action, state or requirement that the row is about.
        target: The unit concerned, if any.
        value: A number whose meaning depends on the event.
        detail: Further text, such as the outcome of a fault or the cause of a violation.
    """

    time: int
    event: str
    name: str
    target: str
    value: int
    detail: str


Row = tuple[int, str, str, str, int, str]


class Log:
    """The rows that one mission has logged so far, and the mission's clock, `now`."""

    __slots__ = ("now", "rows", "waived")

    def __init__(self) -> None:
        self.now = 0
        self.rows: list[Row] = []
        self.waived = frozenset[str]()
        """The requirements whose breach is logged as `waived`, and so fails nothing."""

    def add(self, event: str, name: str = "", target: str = "", value: int = 0, detail: str = "") -> None:
        """Append a row at the current time."""
        self.rows.append((self.now, event, name, target, value, detail))

    def breach(self, requirement: str) -> str:
        """Return the event under which a breach of this requirement is logged."""
        return "waived" if requirement in self.waived else "violation"

    def violate(self, requirement: str, cause: str) -> None:
        """Log a breach of a requirement, as a violation unless it is waived."""
        self.add(self.breach(requirement), requirement, "", 0, cause)
