"""Showing a Markov chain, with the states that a log shows under one name lumped together."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from ..estimators.chains.chain import Chain
from ..inputs.rounding import rounded
from .blocks import Block, Folded, Table, Text
from .numbers import hours, number
from .state_diagram import MOST_STATES, Arc, state_diagram
from .subject import Subject

MOST_WEIGHED = 5000
_STEPS, _MOST_UNFOLDED = 200, 14


def chain_blocks(chain: Chain, down: np.ndarray, time: float, subject: Subject) -> Iterator[Block]:
    """Yield the diagram of a chain and the table of its rates, for a mission of `time` hours."""
    size = len(chain.states)
    names = _lump_names(chain, down)
    lumps = list(dict.fromkeys(names))
    is_lumped, is_weighed = len(lumps) < size, size <= MOST_WEIGHED
    if not is_weighed and len(lumps) > 10 * MOST_STATES:
        yield Text(f"With {size:,} states, the chain is too large to draw.")
        return
    place = {name: index for index, name in enumerate(lumps)}
    member = csr_array((np.ones(size), (np.arange(size), [place[name] for name in names])))
    spent = hours_in_each(chain, time) if is_weighed else np.ones(size)
    flows, totals = (member.T @ diags_array(spent) @ chain.sparse @ member).tocoo(), member.T @ spent
    arcs = [
        Arc(lumps[a], lumps[b], flow if is_weighed else 1, _rate(flow / totals[a], is_lumped, is_weighed))
        for a, b, flow in zip(flows.row.tolist(), flows.col.tolist(), flows.data.tolist(), strict=True)
        if a != b
    ]
    caption = (
        f"The chain's {size:,} states are lumped into {len(lumps):,} by their logged names. " * is_lumped
    )
    caption += f"A thicker arc is taken more often in a mission of {hours(time)}." * is_weighed
    down_names = {name for name, is_down in zip(names, down.tolist(), strict=True) if is_down}
    yield state_diagram(names[chain.initial], arcs, down_names, subject.named, caption)
    if not is_weighed:
        yield Text(f"Lumped rates are worked out only for up to {MOST_WEIGHED:,} states.", "soft")
        return
    busiest = sorted(arcs, key=lambda arc: -rounded(arc.weight))
    rows = [(subject.named(arc.origin), subject.named(arc.to), arc.note) for arc in busiest]
    blocks: list[Block] = [Table(("From", "To", "Rate"), rows)]
    if is_lumped:
        note = "A lumped rate is a mean over the time that a mission spends in the lump. The figures come "
        blocks.append(Text(note + "from the whole chain, and cannot be worked out from these rates.", "soft"))
    yield from blocks if len(rows) <= _MOST_UNFOLDED else [Folded(f"All {len(rows):,} rates", blocks)]


def hours_in_each(chain: Chain, time: float) -> np.ndarray:
    """Estimate the mean time in each state to about two digits, by implicit Euler. None is quite 0."""
    rates, step = chain.sparse, max(time, 1e-9) / _STEPS
    solver = splu((diags_array(1 + step * rates.sum(axis=1)) - step * rates).T.tocsc())
    chances, spent = (np.arange(len(chain.states)) == chain.initial).astype(float), 0.0
    for _ in range(_STEPS):
        chances = solver.solve(chances)
        spent += step * chances
    return np.maximum(spent, 1e-100)


def _lump_names(chain: Chain, down: np.ndarray) -> list[str]:
    """Name each state's lump. A name that has both up and down states makes two lumps."""
    sides = list(zip(chain.names, down.tolist(), strict=True))
    up = {name for name, is_down in sides if not is_down}
    return [f"{name}, down" if is_down and name in up else name for name, is_down in sides]


def _rate(rate: float, is_lumped: bool, is_weighed: bool) -> str:
    if not is_weighed:
        return "possible"
    return f"about {float(f'{rate:.2g}'):g} per hour" if is_lumped else f"{number(rate)} per hour"
