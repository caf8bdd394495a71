"""The event log of one mission."""

from typing import NamedTuple


class Entry(NamedTuple):
    """The fields of a row. The emulator writes plain tuples, which cost a fifth as much."""

    time: int
    event: str
    name: str
    target: str
    value: int
    detail: str


Row = tuple[int, str, str, str, int, str]


class Log:
    __slots__ = ("now", "rows", "waived")

    def __init__(self) -> None:
        self.now = 0
        self.rows: list[Row] = []
        self.waived = frozenset[str]()
        """The requirements whose breach is logged as `waived`, and so fails nothing."""

    def add(self, event: str, name: str = "", target: str = "", value: int = 0, detail: str = "") -> None:
        self.rows.append((self.now, event, name, target, value, detail))

    def breach(self, requirement: str) -> str:
        """The event under which a breach of this requirement is logged."""
        return "waived" if requirement in self.waived else "violation"

    def violate(self, requirement: str, cause: str) -> None:
        self.add(self.breach(requirement), requirement, "", 0, cause)
