"""Writing a spacecraft's log, so that what goes round and round is logged once, with its count.

What is left out depends only on the rows. So the log is the same whether or not cycles are skipped, and
whether or not the firmware's state can be read.
"""

from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

from ..log import Log
from ..plant import ModelError

Fields = tuple[str, str, str, int, str]
"""A row without its time."""

MOST_LOGGED = 20
"""Rows that come more often than this between two random happenings are logged only the first time."""
LONGEST_CYCLE = 32
"""The most changes of state in a cycle that is logged once."""
MOST_ENTRIES = 500_000
"""Between two random happenings."""


@dataclass
class _Cycle:
    """Changes of state that repeat, each as the wait before it and its row."""

    changes: list[tuple[int, Fields]]
    count: int
    """How many have been left out."""


class Mark(NamedTuple):
    counts: dict[tuple[Fields, ...], int]
    changes: int
    cycle: _Cycle | None


class Journal:
    """Writes every row at once. A search needs no more."""

    fewest_skipped = 1

    def __init__(self, log: Log) -> None:
        self.log = log

    def record(self, rows: tuple[Fields, ...]) -> None:
        """Log what happened in the present instant."""
        now = self.log.now
        self.log.rows += [(now, *fields) for fields in rows]

    def record_again(self, rows: tuple[Fields, ...], period: int, rounds: int) -> None:
        """Log what happens so many times more, with nothing else between."""
        times = range(self.log.now + period, self.log.now + rounds * period + 1, period)
        self.log.rows += [(time, *fields) for time in times for fields in rows]

    def change_state(self, row: Fields) -> None:
        self.log.rows.append((self.log.now, *row))

    def flush(self) -> None:
        """End the stretch in which nothing has happened by chance."""

    def mark(self) -> Mark | None:
        """Return a mark of the present point in the log, for `repeat`."""
        return None

    def repeat(self, mark: Mark | None, period: int, rounds: int) -> bool:
        """Take what has happened since the mark to happen so many times more. False if it cannot."""
        return True


class FoldingJournal(Journal):
    """A journal that logs what repeats only a few times, and then gives its count."""

    fewest_skipped = MOST_LOGGED + 1

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self.entries: list[tuple[int, tuple[Fields, ...]]] = []
        self.counts: dict[tuple[Fields, ...], int] = {}
        self.last: dict[tuple[Fields, ...], int] = {}
        self.changed_at = self.changes = 0
        self.recent: list[tuple[int, Fields]] = []
        """The changes of state since the last cycle or flush, each with the wait before it."""
        self.places: list[int] = []
        """Of those among the entries."""
        self.cycle: _Cycle | None = None

    def record(self, rows: tuple[Fields, ...]) -> None:
        count = self.counts[rows] = self.counts.get(rows, 0) + 1
        now = self.last[rows] = self.log.now
        if count <= MOST_LOGGED:
            self.entries.append((now, rows))

    def record_again(self, rows: tuple[Fields, ...], period: int, rounds: int) -> None:
        before, now = self.counts.get(rows, 0), self.log.now
        self.counts[rows], self.last[rows] = before + rounds, now + rounds * period
        shown = rounds if before + rounds <= MOST_LOGGED else 0 if before else 1
        self.entries += [(now + (number + 1) * period, rows) for number in range(shown)]

    def change_state(self, row: Fields) -> None:
        self._change(self.log.now - self.changed_at, row)

    def flush(self) -> None:
        if self.cycle:
            self._end_cycle()
        is_frequent = self.counts and max(self.counts.values()) > MOST_LOGGED
        logged = self.log.rows
        for time, rows in self._folded() if is_frequent else self.entries:
            for fields in rows:
                logged.append((time,) + fields)  # noqa: RUF005 (unpacking takes twice as long)
        self.entries, self.counts, self.last, self.recent, self.places = [], {}, {}, [], []

    def mark(self) -> Mark:
        return Mark(self.counts.copy(), self.changes, self.cycle)

    def repeat(self, mark: Mark | None, period: int, rounds: int) -> bool:
        assert mark
        if (changes := self.changes - mark.changes) and not self._repeat_changes(
            mark, changes, period, rounds
        ):
            return False
        for rows, count in self.counts.items():
            if more := count - mark.counts.get(rows, 0):
                self.counts[rows] += rounds * more
                self.last[rows] += rounds * period
        return True

    def _change(self, wait: int, row: Fields) -> None:
        cycle = self.cycle
        self.changes += 1
        if cycle and (wait, row) == cycle.changes[cycle.count % len(cycle.changes)]:
            cycle.count += 1
        else:
            if cycle:
                self._end_cycle()
            self.recent.append((wait, row))
            self.places.append(len(self.entries))
            self.entries.append((self.changed_at + wait, (row,)))
            if len(self.recent) > MOST_LOGGED:
                self._find_cycle()
        self.changed_at += wait

    def _repeat_changes(self, mark: Mark, changes: int, period: int, rounds: int) -> bool:
        """Log rounds one by one until they are recognised as a cycle, and count the rest."""
        if not self.cycle and changes <= len(self.recent):
            (_, first), *others = self.recent[-changes:]
            one_round = [(period - sum(wait for wait, _ in others), first), *others]
            while rounds and not self._is_cycle(changes, period):
                rounds -= 1
                for change in one_round:
                    self._change(*change)
        elif self.cycle is not mark.cycle or not self._is_cycle(changes, period):
            return False
        if self.cycle:
            self.cycle.count += rounds * changes
            self.changes += rounds * changes
            self.changed_at += rounds * period
        return True

    def _is_cycle(self, changes: int, period: int) -> bool:
        """Whether the cycle under way fits a round of so many changes, and has been followed through one."""
        if not self.cycle or self.cycle.count < changes:
            return False
        times, rest = divmod(changes, len(self.cycle.changes))
        return not rest and times * sum(wait for wait, _ in self.cycle.changes) == period

    def _find_cycle(self) -> None:
        """If the latest changes have gone round three times or more, keep only their first round."""
        recent = self.recent
        if len(self.entries) > MOST_ENTRIES:
            raise ModelError(
                f"a mission changes its logged state over {MOST_ENTRIES:,} times in no simple cycle; "
                "use more and shorter missions, or fewer [states]"
            )
        for length in range(2, min(LONGEST_CYCLE, len(recent) // 3) + 1):
            span = max(3 * length, MOST_LOGGED + 1)
            if recent[-1] == recent[-1 - length] and recent[-span:-length] == recent[length - span :]:
                for place in self.places[length - span :]:
                    self.entries[place] = 0, ()
                self.cycle = _Cycle(recent[-span:][:length], span - length)
                self.recent, self.places = [], []
                return

    def _end_cycle(self) -> None:
        if cycle := self.cycle:
            _, (_, name, _, _, _) = cycle.changes[(cycle.count - 1) % len(cycle.changes)]
            row = "cycle", name, "", cycle.count, str(len(cycle.changes))
            self.entries.append((self.changed_at, (row,)))
            self.cycle = None

    def _folded(self) -> list[tuple[int, tuple[Fields, ...]]]:
        """The entries with a frequent one only at its first time, and a count at its last."""
        frequent = {rows for rows, count in self.counts.items() if count > MOST_LOGGED}
        entries, shown = [], set()
        for time, rows in self.entries:
            if rows not in shown:
                entries.append((time, rows))
                if rows in frequent:
                    shown.add(rows)
        repeats: dict[tuple[str, str, str], tuple[int, int]] = {}
        for rows, count in self.counts.items():
            for event, name, unit, _, _ in rows if rows in frequent else ():
                last, more = repeats.get((event, name, unit), (0, 0))
                repeats[event, name, unit] = max(last, self.last[rows]), more + count - 1
        for (event, name, unit), (last, more) in repeats.items():
            entries.append((last, (("repeated", name, unit, more, event),)))
        return sorted(entries, key=itemgetter(0))
