"""Open-PSA common-cause groups. Each member becomes an or-gate over the events that take it."""

import math
from itertools import combinations

from ...inputs.errors import quote
from .elements import Element
from .laws import Calculator

MAX_MEMBERS = 10
"""But for the beta-factor model, a group has an event for every subset of its members."""

_FIRST_LEVEL = {"beta-factor": None, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}


def members_of(group: Element) -> list[Element]:
    members = _part(group, "members").children
    for member in members:
        if member.tag != "basic-event":
            raise member.unsupported("among the members of a group")
    if len(members) < 2:
        raise group.error("a common-cause group needs at least 2 members")
    return members


def shared_events(group: Element, calculator: Calculator) -> dict[tuple[str, ...], float]:
    """The probability of the event that takes exactly these members."""
    name, model = quote(group.attribute("name")), group.attribute("model")
    if model not in _FIRST_LEVEL:
        raise group.error(f"the model {quote(model)} is not supported; use {', '.join(_FIRST_LEVEL)}")
    members = [member.attribute("name") for member in members_of(group)]
    size = len(members)
    if size > MAX_MEMBERS and model != "beta-factor":
        raise group.error(name, f"{size} members; the limit for the {model} model is {MAX_MEMBERS}")
    total = calculator.probability(_part(group, "distribution").expect(1)[0], name)
    factors = _factors(group, _FIRST_LEVEL[model] or size, size, calculator)
    if model in ("alpha-factor", "phi-factor") and abs(sum(factors.values()) - 1) > 1e-3:
        raise group.error(name, f"its factors should add up to 1, not {sum(factors.values()):g}")
    return {
        taken: share * total
        for order, share in _shares(model, factors, size).items()
        for taken in combinations(members, order)
    }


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


def _factors(group: Element, first: int, last: int, calculator: Calculator) -> dict[int, float]:
    factors: dict[int, float] = {}
    level = first - 1
    for part in group.children:
        if part.tag in ("members", "distribution"):
            continue
        for factor in part.children if part.tag == "factors" else [part]:
            if factor.tag != "factor":
                raise factor.unsupported("in a common-cause group")
            level = factor.whole_number("level") if "level" in factor.attributes else level + 1
            if level in factors or not first <= level <= last:
                raise factor.error(f"this group takes one factor for each level from {first} to {last}")
            factors[level] = calculator.probability(factor.expect(1)[0], f"factor {level}")
    if missing := [level for level in range(first, max(factors, default=first) + 1) if level not in factors]:
        raise group.error(f"the factor of level {missing[0]} is missing")
    return factors


def _part(group: Element, tag: str) -> Element:
    parts = [part for part in group.children if part.tag == tag]
    if len(parts) != 1:
        raise group.error(f"a common-cause group needs one <{tag}>, not {len(parts)}")
    return parts[0]
