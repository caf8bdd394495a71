"""Ground truth about each injected fault: where it sits, and what became of it."""

from collections.abc import Callable

from ..log import Log
from ..plant import Fault


class Record:
    """The truth about one injected fault: its channels, and whether it took effect and was detected."""

    __slots__ = ("active", "channels", "detected", "escaped", "fault", "row")

    def __init__(self, fault: Fault, row: int) -> None:
        self.fault = fault
        self.row = row
        self.channels = 0
        """The channels whose results the fault can spoil."""
        self.active = self.detected = self.escaped = False

    def outcome(self, still_there: bool) -> str:
        """Name what became of the fault: escaped, detected, missed, latent or masked."""
        if self.escaped:
            return "escaped"
        if self.detected:
            return "detected"
        if self.active:
            return "missed"
        return "latent" if still_there else "masked"


class Ledger:
    """The records of a mission's faults. `standing` lists those that are still in the hardware."""

    __slots__ = ("log", "records", "standing")

    def __init__(self, log: Log) -> None:
        self.log = log
        self.records: list[Record] = []
        self.standing: list[Record] = []
        """The faults that are still in the hardware, at a place where they can do harm."""

    def open(self, fault: Fault) -> Record:
        """Log a fault, and start its record."""
        record = Record(fault, len(self.log.rows))
        self.log.add("fault", fault.kind, fault.target, fault.position)
        self.records.append(record)
        return record

    def detect(self, record: Record) -> None:
        """Log that a fault has been detected, unless it already has been."""
        if not record.detected:
            record.detected = True
            fault = record.fault
            self.log.add("detected", fault.kind, fault.target, self.log.now - fault.time)

    def retire(self, holds: Callable[[Record], bool]) -> None:
        """Keep as standing only the faults for which `holds` is true."""
        self.standing = [record for record in self.standing if holds(record)]

    def close(self, still_there: set[Record]) -> None:
        """Write each outcome into the row of its fault."""
        rows = self.log.rows
        for record in self.records:
            time, event, kind, target, position, _ = rows[record.row]
            rows[record.row] = time, event, kind, target, position, record.outcome(record in still_there)
