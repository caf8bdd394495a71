"""Open-PSA common-cause groups. Each member becomes an or-gate over the events that take it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from ...inputs.errors import quote
from .elements import Element
from .expressions import Calculator
from .scopes import Scope

MAX_MEMBERS = 10
"""But for the beta-factor model, a group has an event for every subset of its members."""

_FIRST_LEVEL = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}
_ROUNDED = 0.005
"""How far off a factor is when it is rounded to two decimals."""


def members_of(group: Element) -> list[Element]:
    members = _part(group, "members").children
    for member in members:
        if member.tag not in ("basic-event", "event"):
            raise member.unsupported("among the members of a group")
    if len(members) < 2:
        raise group.error("a common-cause group needs at least 2 members")
    return members


@dataclass
class Group:
    """A common-cause group and its members."""

    element: Element
    scope: Scope
    members: list[str]

    def __post_init__(self) -> None:
        self.name, self.model = quote(self.element.attribute("name")), self.element.attribute("model")
        self.model = next(
            (model for model in _FIRST_LEVEL if model.lower() == self.model.lower()), self.model
        )
        if self.model not in _FIRST_LEVEL:
            cause = f"the model {quote(self.model)} is not supported; use {', '.join(_FIRST_LEVEL)}"
            raise self.element.error(cause)
        if len(self.members) > MAX_MEMBERS and self.model != "beta-factor":
            cause = f"{len(self.members)} members; the limit for the {self.model} model is {MAX_MEMBERS}"
            raise self.element.error(self.name, cause)

    def chances(self, calculator: Calculator, notes: list[str]) -> dict[int, float]:
        """Return, for each order, the probability of an event that takes exactly that many given members."""
        distribution = _part(self.element, "distribution").expect(1)[0]
        total, factors = (
            calculator.probability(distribution, self.scope, self.name),
            self._factors(calculator),
        )
        added = math.fsum(factors.values())
        if self.model in ("alpha-factor", "phi-factor") and abs(added - 1) > 1e-9:
            if abs(added - 1) > _ROUNDED * len(factors) + 1e-9:
                raise self.element.error(self.name, f"its factors should add up to 1, not {added:g}")
            use = "scaled to 1" if self.model == "alpha-factor" else "used as they are"
            notes.append(
                f"The factors of {self.name} add up to {added:.9g}. They are taken as rounded, and {use}."
            )
        shares = _shares(self.model, factors, len(self.members))
        return {order: share * total for order, share in shares.items()}

    def events(self, chances: dict[int, float]) -> Iterator[tuple[tuple[str, ...], float]]:
        """Yield the members that each common-cause event takes, and its probability."""
        for order, chance in chances.items():
            for taken in combinations(self.members, order):
                yield taken, chance

    def _factors(self, calculator: Calculator) -> dict[int, float]:
        written = [
            factor
            for part in self.element.children
            if part.tag not in ("members", "distribution")
            for factor in (part.children if part.tag == "factors" else [part])
        ]
        first, last, factors = _FIRST_LEVEL[self.model], len(self.members), {}
        level = first - 1
        for factor in written:
            if factor.tag != "factor":
                raise factor.unsupported("in a common-cause group")
            level = factor.whole_number("level") if "level" in factor.attributes else level + 1
            if level in factors or not first <= level <= last:
                raise factor.error(f"this group takes one factor for each level from {first} to {last}")
            factors[level] = calculator.probability(factor.expect(1)[0], self.scope, f"factor {level}")
        if self.model == "beta-factor":
            if len(factors) != 1:
                raise self.element.error(f"a beta-factor group takes one factor, not {len(factors)}")
            # Files give its level as 2, or as the number of members. It takes them all either way.
            return {last: factors[level]}
        if missing := [
            level for level in range(first, max(factors, default=first) + 1) if level not in factors
        ]:
            raise self.element.error(f"the factor of level {missing[0]} is missing")
        return factors


def _shares(model: str, factors: dict[int, float], size: int) -> dict[int, float]:
    """The probability of one event of each order, as a share of a member's total."""
    if model == "beta-factor":
        return {1: 1 - factors[size], size: factors[size]}
    if model == "phi-factor":
        return factors
    if model == "MGL":
        shares = {
            order: math.prod(factors[k] for k in range(2, order + 1)) * (1 - factors.get(order + 1, 0))
            for order in range(1, max(factors) + 1)
        }
    else:
        mean_order = sum(order * factor for order, factor in factors.items())
        shares = {order: order * factor / mean_order for order, factor in factors.items()}
    return {order: share / math.comb(size - 1, order - 1) for order, share in shares.items()}


def _part(group: Element, tag: str) -> Element:
    parts = [part for part in group.children if part.tag == tag]
    if len(parts) != 1:
        raise group.error(f"a common-cause group needs one <{tag}>, not {len(parts)}")
    return parts[0]
