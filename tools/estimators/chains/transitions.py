"""A file's transitions as they are written, and the checks that make a chain of them."""

from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...inputs import InputError
from ...inputs.errors import quote
from ...inputs.names import find_slip, fold
from .chain import MAX_RATE, MAX_SPARSE_STATES, Chain, check_rate
from .units import EXAMPLES, PER_HOUR, Claim, RateUnit, agreed, mentions

TOO_MANY_STATES = f"more than the limit of {MAX_SPARSE_STATES:,} states"

_ROUNDED = 0.011
"""How far off a sum may be when its terms are written with two or three digits."""


@dataclass
class Transitions:
    """The transitions read from a file so far. They are held in arrays, since there may be millions."""

    path: Path
    refusal: Callable[[int, str], InputError] | None = None
    """Makes the error for a place, where that is not a line."""
    numbers: dict[str, int] = field(default_factory=dict)
    """The number of each state, in the order of their first use."""
    origins: "array[int]" = field(default_factory=lambda: array("i"))
    destinations: "array[int]" = field(default_factory=lambda: array("i"))
    places: "array[int]" = field(default_factory=lambda: array("i"))
    claims: list[Claim] = field(default_factory=list)
    """What the file says of the unit of all its rates."""
    remarks: dict[RateUnit | None, str] = field(default_factory=dict)
    """The first place that mentions each unit in passing."""
    is_continuous: bool = False
    """Whether the file says so itself."""

    def error(self, place: int, cause: str) -> InputError:
        return self.refusal(place, cause) if self.refusal else InputError(self.path, f"line {place}", cause)

    def add(self, origin: int, destination: int, place: int) -> None:
        self.origins.append(origin)
        self.destinations.append(destination)
        self.places.append(place)

    def add_named(self, origin: str, destination: str, place: int) -> None:
        """Add a transition between named states, and number each state that is new."""
        numbers = self.numbers
        self.add(
            numbers.setdefault(origin, len(numbers)), numbers.setdefault(destination, len(numbers)), place
        )
        if len(numbers) > MAX_SPARSE_STATES:
            raise self.error(place, TOO_MANY_STATES)

    def read_title(self, line: int, text: str) -> None:
        """Take the unit from a title or a comment. Such a unit holds for the whole file."""
        for mention in mentions(text):
            if mention.in_passing:
                self.read_remark(line, text)
            elif mention.unit and self.places:
                # It may be meant for the rows below it alone.
                if not mention.unit.equals(self.claims[0][0] if self.claims else PER_HOUR):
                    cause = f"this comment gives a unit, {quote(mention.text)}, in the midst of the rates"
                    raise self.error(line, f"{cause}; move it to the top, or give each row its unit")
            elif mention.unit:
                self.claims.append((mention.unit, f"line {line}"))
            else:
                cause = (
                    f"{quote(mention.text)} is no unit of a fixed length; if it is meant as one, {EXAMPLES}"
                )
                raise self.error(line, f"{cause}, and otherwise remove it")

    def read_remark(self, line: int, text: str) -> None:
        """Note the units that a line mentions in passing, to warn if the rates are read in another."""
        for mention in mentions(text):
            self.remarks.setdefault(mention.unit, f"Line {line} mentions {quote(mention.text)}")

    def chain(
        self,
        written: Iterable[float],
        states: list[str] | None = None,
        units: dict[RateUnit | None, "array[int]"] | None = None,
    ) -> Chain:
        """Check the transitions, and build their chain.

        `written` has a rate for each transition. `units` lists those that give their own unit.
        """
        rates = np.array(written, float)
        origins, destinations = np.asarray(self.origins), np.asarray(self.destinations)
        if states is None:
            states = self._checked_names()
        diagonal = (origins == destinations) & (rates < 0)
        self._check_rates(np.where(diagonal, -rates, rates))
        warnings = self._doubts_about_probabilities(rates, len(states)) if not diagonal.any() else []
        used, source = self._convert(rates, units or {})
        self._check_rates(np.where(diagonal, 0, rates))
        if diagonal.any():
            warnings += self._check_diagonal(rates, diagonal, states)
        chain = Chain.from_arrays(str(self.path), states, origins, destinations, rates)
        chain.rate_units, chain.unit_source, chain.initial_source = used, source, "first"
        chain.warnings, chain.remarks = warnings, self.remarks
        return chain

    def _convert(
        self, rates: np.ndarray, units: dict[RateUnit | None, "array[int]"]
    ) -> tuple[list[RateUnit], str]:
        """Turn the rates into rates per hour. Return their units, and the place that gave those."""
        own = {unit: rows for unit, rows in units.items() if unit}
        rest = rates != 0
        for unit, rows in own.items():
            rates[rows] /= unit.hours
            rest[rows] = False
        if own and not rest.any():
            for unit, place in self.claims:
                if not any(map(unit.equals, own)):
                    agreed(self.path, [(unit, place), (next(iter(own)), "its rows")])
            return list(own), "the rows"
        claim = agreed(self.path, self.claims)
        if own and not claim:
            raise self.error(self.places[int(rest.argmax())], "this rate has no unit, though others have one")
        unit, source = claim or (PER_HOUR, "")
        rates[rest] /= unit.hours
        return list(dict.fromkeys([unit, *own])), f"{source} and the rows" if own else source

    def _check_rates(self, rates: np.ndarray) -> None:
        if (wrong := ~((rates >= 0) & (rates <= MAX_RATE))).any():
            raise self.error(self.places[int(wrong.argmax())], check_rate(rates[wrong.argmax()]))

    def _doubts_about_probabilities(self, rates: np.ndarray, size: int) -> list[str]:
        sums = np.bincount(self.origins, rates, size)
        sums, has_loops = sums[sums > 0], (rates[np.equal(self.origins, self.destinations)] > 0).any()
        # One row alone may well have a rate of 1.
        for whole in (
            () if self.is_continuous or len(sums) < 2 - has_loops else (1, 100)[: 1 + int(has_loops)]
        ):
            if (abs(sums / whole - 1) <= _ROUNDED).all():
                return [
                    f"Every row sums to {whole}, so these look like probabilities in discrete time. "
                    "They are solved as rates in continuous time, which gives other figures."
                ]
        return []

    def _check_diagonal(self, rates: np.ndarray, diagonal: np.ndarray, states: list[str]) -> list[str]:
        """Check a generator's diagonal, which adds nothing but shows whether a transition is missing."""
        origins, size = np.asarray(self.origins), len(states)
        moves = np.where(origins != self.destinations, rates, 0)
        leaving, stated = np.bincount(origins, moves, size), np.bincount(origins, -rates * diagonal, size)
        gaps = np.divide(abs(leaving - stated), stated, out=np.zeros(size), where=stated > 0)
        if gaps[worst := int(gaps.argmax())] < 1e-12:
            return []
        cause = (
            f"diagonal of {quote(states[worst])} is {-stated[worst]:.13g}, "
            f"but the rates out of it add up to {leaving[worst]:.13g}"
        )
        if gaps[worst] <= _ROUNDED:
            return [
                f"The {cause}. This is taken as rounding, and the diagonal is not used. Is a rate missing?"
            ]
        if np.allclose(np.bincount(self.destinations, moves, size), stated, rtol=_ROUNDED, atol=0):
            cause += "; the columns sum to 0, so swap from and to"
        raise self.error(self.places[int((diagonal & (origins == worst)).argmax())], f"the {cause}")

    def _checked_names(self) -> list[str]:
        def refusal(state: str, cause: str) -> InputError:
            uses = np.equal(self.origins, self.numbers[state]) | np.equal(
                self.destinations, self.numbers[state]
            )
            return self.error(self.places[int(uses.argmax())], cause)

        if slip := find_slip(self.numbers):
            raise refusal(*slip)
        spellings: dict[str, str] = {}
        for state in self.numbers:
            if (earlier := spellings.setdefault(fold(state), state)) != state:
                same_letters = earlier.casefold() == state.casefold()
                how = "letter case" if same_letters else "spacing or the form of a letter"
                cause = f"{quote(state)} and {quote(earlier)} differ only in {how}; spell one state one way"
                raise refusal(state, cause)
        return list(self.numbers)
