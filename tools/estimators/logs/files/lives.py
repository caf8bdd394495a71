"""Life data: a row for each unit or group of units, with the age at which it failed or was withdrawn."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....inputs.columns import Columns, read_numbers
from ....inputs.errors import InputError, counted, quote
from ....inputs.names import fold
from ...chains.chain import listed
from ..histories import END
from .header import FAILED_FLAG, WITHDRAWN_FLAG, Layout, words
from .limits import MAX_UNITS, check_row_count
from .missions import RANGE, out_of_range
from .options import ReadOptions, Sides
from .times import Times

NAMES = ["up", "down"]

_CENSORED = re.compile("(?:right.?)?cens(?:ored)?|suspensions?")
_OTHER_CENSORING = re.compile("(?:left|interval)(?:.?(?:censored|truncated))?|truncated")
_FAILED = re.compile("fail|failed|failure|down|f")
_WITHDRAWN = re.compile(f"{_CENSORED.pattern}|suspended|withdrawn|survived|unfailed|right|s|c")
_RUNNING = re.compile("up|ok|running|working")
_YES, _NO = re.compile(r"1(?:[.,]0+)?|true|t|yes|y"), re.compile(r"0(?:[.,]0+)?|false|no|n")
_CODE = re.compile(r"[-+]?\d+(?:[.,]0+)?")


@dataclass
class Lives:
    """The rows of a log, seen as life data."""

    table: Columns
    layout: Layout
    names: list[str]
    state: np.ndarray
    mission: np.ndarray
    times: Times
    options: ReadOptions
    sides: Sides

    def are_meant(self) -> bool:
        """Say whether the rows are life data, and not a history of states. Raises InputError if in doubt."""
        if self.options.life_data is not None:
            return self.options.life_data
        is_history = self.options.length is not None or self.options.start is not None or self.times.absolute
        if is_history or (self.state == END).any() or not self.times.ticks.any() or self._repeats_a_unit():
            return False
        names = [*map(fold, self.names)]
        # Without a column of units, rows that say `up` may as well be one history.
        plain = (_FAILED, _WITHDRAWN, _RUNNING) if "mission" in self.table.places else (_FAILED, _WITHDRAWN)
        if all(any(word.fullmatch(name) for word in plain) for name in names):
            return not all(map(_RUNNING.fullmatch, names)) and (len(self.state) > 1 or names != ["down"])
        if any(map(says_censored, names)) or {"left", "right"} < {*names} or "interval" in names:
            return True
        if all(_CODE.fullmatch(name) or _is_flag(name) for name in names) and not self.options.polled:
            return self._are_flags_of_lives()
        return False

    def rows(self, notes: list[str], warnings: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the time and the state of each unit's start, its failure if any, and its END."""
        table, ages = self.table, self.times.ticks
        self._check()
        is_failure, counts = self._failures(warnings), self._counts()
        if not (ages * counts).any():
            raise InputError(table.path, "no unit has an age above 0")
        failed, ages = np.repeat(is_failure[self.state], counts), np.repeat(ages, counts)
        group = "one unit, which"
        if "count" in table.places:
            group = f"as many units as its {quote(self.layout.title('count'))} says, and each"
        notes.append(f"Each row is {group} ran from time 0 until it failed or was withdrawn.")
        for side, what in ((True, "A failure"), (False, "A withdrawal")):
            if names := [name for name, fails in zip(self.names, is_failure, strict=True) if fails == side]:
                notes.append(f"{what} is {listed(names)} in the column {quote(self.layout.title('state'))}.")
        kept = (failed[:, None] | [True, False, True]).ravel()
        states = np.tile(np.array([0, 1, END], np.int16), len(ages))
        return (ages[:, None] * [0, 1, 1]).ravel()[kept], states[kept]

    def _repeats_a_unit(self) -> bool:
        return "mission" in self.table.places and self.mission.max() + 1 < len(self.mission)

    def _are_flags_of_lives(self) -> bool:
        """A rig may also log its state as 0 and 1. Such a history is in order of time, but for slips."""
        ages = self.times.ticks
        if "mission" in self.table.places:
            return True
        if ages[0] == 0 or ages[-1] == 0:
            return False
        if "count" in self.table.places or self._flag_of_failure():
            return True
        steps = np.diff(ages)
        if 10 * min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) > len(steps):
            return True
        cause = "the rows may be life data, or the history of one system"
        raise InputError(self.table.path, f"{cause}; give --life-data, or else --start first and --length")

    def _check(self) -> None:
        table = self.table
        check_row_count(table, "life data")
        if self.times.absolute or self.options.start is not None or self.options.length is not None:
            raise InputError(table.path, "life data gives ages, so it has no dates, --start or --length")
        if (ends := self.state == END).any():
            raise table.error(int(ends.argmax()), "life data has no END; write 'censored' for a withdrawal")
        if self._repeats_a_unit():
            cause = f"the column {quote(self.layout.title('mission'))} names a unit twice"
            raise InputError(table.path, f"{cause}; if it does not name the units, give --columns mission=")
        if (odd := out_of_range(self.times.ticks / self.times.per_hour)).any():
            raise table.error(int(odd.argmax()), RANGE)

    def _flag_of_failure(self) -> re.Pattern[str] | None:
        """Which of yes and no is a failure, where the column's title leaves no doubt."""
        title = " ".join(words(self.layout.title("state")))
        return (
            _YES if re.fullmatch(FAILED_FLAG, title) else _NO if re.fullmatch(WITHDRAWN_FLAG, title) else None
        )

    def _failures(self, warnings: list[str]) -> np.ndarray:
        """The mask of the names that mark a failure: by --down and --up, or else by their own meaning."""
        down, up = self._given(self.sides.down, "down"), self._given(self.sides.up, "up")
        if both := down & up:
            raise InputError("--down", f"{quote(min(both))} is in --up too")
        names = [*map(fold, self.names)]
        self._refuse_other_censoring(down | up, warnings)
        # Beyond two, codes stand for other kinds of censoring as often as for modes of failure.
        has_many_codes = sum(bool(_CODE.fullmatch(name)) for name in names) > 2
        takes_the_rest = bool(down) != bool(up) and not has_many_codes

        def is_failure(name: str) -> bool | None:
            if name in down | up:
                return name in down
            # Beside a T, an F is false and no failure.
            if (meaning := _meaning(name)) is not None and not (name == "f" and "t" in {*names, *down, *up}):
                return meaning
            if takes_the_rest:
                return not down
            flag = self._flag_of_failure()
            return bool(flag.fullmatch(name)) if flag and all(map(_is_flag, names)) else None

        failures = [*map(is_failure, names)]
        if unknown := [name for name, fails in zip(self.names, failures, strict=True) if fails is None]:
            advice = "name the failures with --down, or the withdrawals with --up"
            if has_many_codes:
                advice = "name each code in --down or --up. Left and interval censoring are not read"
            raise self.layout.error(f"{listed(unknown)} may mark a failure or a withdrawal; {advice}")
        return np.array(failures)

    def _refuse_other_censoring(self, chosen: set[str], warnings: list[str]) -> None:
        for at, name in enumerate(self.names):
            if not _OTHER_CENSORING.fullmatch(fold(name)):
                continue
            if fold(name) not in chosen:
                cause = f"{quote(name)} is a kind of censoring that is not read"
                advice = "to take it as a failure or a withdrawal at that age, name it in --down or --up"
                raise self.table.error(int((self.state == at).argmax()), f"{cause}; {advice}")
            warnings.append(f"The age of a row that says {quote(name)} is taken as exact.")

    def _given(self, given: Sequence[str] | None, own_name: str) -> set[str]:
        """The names that a flag gives. `--down down` only repeats what the result calls a failure."""
        names, found = {*map(fold, self.names)}, set()
        for word in map(fold, given or ()):
            # 1 and TRUE are one flag, and data with no failure never shows it.
            alike = next((flag for flag in (_YES, _NO) if flag.fullmatch(word)), None)
            if alike:
                found |= {word, *filter(alike.fullmatch, names)}
            elif word in names or _CODE.fullmatch(word):
                found.add(word)
            elif word != own_name and _meaning(word) is not (own_name == "down"):
                cause = f"the life data has no state {quote(word)}; choose from {listed(self.names)}"
                raise InputError(self.table.path, f"--{own_name}", cause)
        return found

    def _counts(self) -> np.ndarray:
        table = self.table
        if "count" not in table.places:
            return np.ones(table.count, np.int64)
        for row, cell in enumerate(table["count"]):
            if not cell:
                raise table.error(row, "the count is missing")
            if re.fullmatch(r"[1-9]\d{0,2}[.,]000", cell):
                raise table.error(
                    row, f"count {quote(cell)} may be a decimal or a thousand; write only digits"
                )
        counts = read_numbers(
            "count", table["count"].blocks, table.count, table.header.delimiter, table.error
        )
        if (odd := (counts < 0) | (counts % 1 != 0)).any():
            row = int(odd.argmax())
            raise table.error(row, f"count {quote(table['count'][row])} is not a whole number of units")
        if counts.clip(max=MAX_UNITS + 1).sum() > MAX_UNITS:
            raise InputError(
                table.path, f"its counts add up to more than the limit of {counted(MAX_UNITS, 'unit')}"
            )
        return counts.astype(np.int64)


def says_censored(name: str) -> bool:
    """Say whether a folded name is one that only life data has."""
    return bool(_CENSORED.fullmatch(name) or ("censored" in name and _OTHER_CENSORING.fullmatch(name)))


def _meaning(name: str) -> bool | None:
    """Whether a word marks a failure, or None if it does not say."""
    if _FAILED.fullmatch(name):
        return True
    return False if _WITHDRAWN.fullmatch(name) or _RUNNING.fullmatch(name) else None


def _is_flag(name: str) -> bool:
    return bool(_YES.fullmatch(name) or _NO.fullmatch(name))
