"""The assumptions behind a chain's figures: the unit of its rates, its initial state, and its down states."""

import re
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ...inputs import InputError
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from .chain import Chain, listed
from .units import agreed, required_unit

_SOUNDS_INITIAL = re.compile(
    r"(all.?)?(ok|up|good|working)|nominal|normal|healthy|operational|init(ial)?|start"
)
_SOUNDS_DOWN = re.compile(r"(?<![a-z])(down|fail(ed|ure)?|dead|lost|outage|unavailable)(?![a-z])")
_BRIEF = 100


def in_unit(chain: Chain, rates_per: str) -> Chain:
    """Return the chain with its file's rates read in this unit. A unit that the file states must agree."""
    unit = required_unit(rates_per, "--rates-per")
    if chain.unit_source:
        agreed(chain.source, [(unit, "--rates-per"), *((own, chain.unit_source) for own in chain.rate_units)])
        return chain
    return replace(chain, matrix=chain.matrix / unit.hours, rate_units=[unit], unit_source="--rates-per")


def starting_in(chain: Chain, word: str) -> Chain:
    """Return the chain with another initial state, given by its name or by a label of just one state."""
    if (state := match_name(word, chain.states)) is not None:
        members = [chain.states.index(state)]
    elif match_name(word, [*chain.labels, *chain.names]) is not None:
        members = np.flatnonzero(chain.select([word], "--initial")).tolist()
    else:
        raise InputError(chain.source, "--initial", f"no state {quote(word)}; {suggest(word, chain.states)}")
    if chain.initial in members and match_name(word, list(chain.labels)) is None:
        members = [chain.initial]
    if len(members) != 1:
        raise InputError(
            chain.source, "--initial", f"{quote(word)} stands for {len(members):,} states; name one"
        )
    return replace(chain, initial=members[0], initial_source="--initial")


def stated(chain: Chain, down: np.ndarray) -> dict[str, Any]:
    """Return the keys in which a result states its assumptions."""
    # States that a log shows under one name are listed once, unless some are up and some are down.
    up, downs = ([*dict.fromkeys(compress(chain.names, side))] for side in (~down, down))
    if not set(downs).isdisjoint(up):
        up, downs = ([*compress(chain.states, side)] for side in (~down, down))
    bases = {unit.time_unit for unit in chain.rate_units}
    return {
        "time_unit": bases.pop() if len(bases) == 1 else "h",
        "rate_units": [unit.name for unit in chain.rate_units],
        "unit_source": chain.unit_source or None,
        "initial": (chain.names if chain.unit_source == Chain.unit_source else chain.states)[chain.initial],
        "initial_source": chain.initial_source,
        "up": up,
        "down": downs,
    }


def notes_on_file(chain: Chain) -> list[str]:
    """Say in which unit the model's rates were read, for a comparison with a log.

    The log's own unit of time does not apply to the model.
    """
    if chain.unit_source == Chain.unit_source:
        return []
    units = " and ".join(unit.name for unit in chain.rate_units)
    origin = f"from {chain.unit_source}" if chain.unit_source else "assumed, since its file gives none"
    return [f"Unit of the model's rates: {units} ({origin}).", *chain.notes]


def doubts_about_file(chain: Chain) -> list[str]:
    """List the warnings that hold wherever the chain starts, and whichever states are down."""
    used = " and ".join(unit.name for unit in chain.rate_units)
    return chain.warnings + [
        f"{remark}, but the rates are read as {used}."
        for mentioned, remark in chain.remarks.items()
        if not (mentioned and any(map(mentioned.equals, chain.rate_units)))
    ]


def doubts(chain: Chain, down: np.ndarray, down_was_given: bool) -> list[str]:
    """List the warnings on a chain: those on its file, and those on its initial and down states."""
    rates, start, found = chain.sparse, quote(chain.states[chain.initial]), doubts_about_file(chain)
    if down[chain.initial]:
        found.append(
            f"The chain starts in the down state {start}, so its reliability and MTTF are 0. "
            "Name another start with --initial."
        )
    elif not down[breadth_first_order(rates, chain.initial, return_predecessors=False)].any():
        cause = f"can be reached from {start}" if down.any() else "is in the chain"
        found.append(f"No down state {cause}, so it never fails.")
    elif chain.initial_source == "first" and (likelier := _likelier_start(chain, down)) is not None:
        found.append(
            f"The chain starts in {start} only because that comes first in the file. "
            f"If it starts in {quote(chain.states[likelier])}, say so with --initial."
        )
    if not down_was_given and not any(label.lower() in ("down", "failed") for label in chain.labels):
        names = ((chain.states[state], chain.states[state].lower()) for state in np.flatnonzero(~down))
        if odd := [name for name, low in names if _SOUNDS_DOWN.search(low)]:
            verb = "counts" if len(odd) == 1 else "count"
            found.append(
                f"{listed(odd)} {verb} as up. If that is wrong, list all the down states with --down."
            )
    return found


def _likelier_start(chain: Chain, down: np.ndarray) -> int | None:
    """Find an up state that is named like a start, or else that lasts far longer than the first."""
    named = [
        state for state in np.flatnonzero(~down) if _SOUNDS_INITIAL.fullmatch(chain.states[state].lower())
    ]
    if named:
        return None if chain.initial in named else int(named[0])
    exits = chain.sparse.sum(axis=1)
    slowest = int(np.where(~down & (exits > 0), exits, np.inf).argmin())
    return slowest if exits[chain.initial] > _BRIEF * exits[slowest] else None
