"""The as-built chain: a state for the computer at rest, and one for each stage of each recovery.

It comes in two forms. The form for validation stops at the first situation that the rules do not
describe exactly, which is a fault during a recovery, a discharge or a stuck comparator. The form for
prediction goes on, with second faults and discharges to first order.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from .chain import OUTSIDE, PUBLISHED_DOWN, Chain
from .design import Design
from .episodes import (
    CHANNEL_STATES,
    FAILED,
    PROCESSOR_STATES,
    SOFTWARE_STATES,
    Rules,
    Spares,
    Stage,
    state_at_rest,
)

UNMODELLED_KINDS = ("discharge", "stuck_agree", "stuck_mismatch")
SCOPE_LIMIT = 0.01
"""The share of faults that may lie outside the model before it cannot give a verdict."""

_TARGETS = {"software": 2, "design": 1, "discharge": 1, "checkpoint": 0}
_PAIRS = {("S1", "S4"): "S7", ("S2", "S5"): "S8", ("S1", "S5"): "S9", ("S2", "S4"): "S10"}


class _Node(NamedTuple):
    """The stages still to come, and the rest that follows them."""

    stages: tuple[Stage, ...]
    then: Spares

    @property
    def state(self) -> str:
        return self.stages[0].state if self.stages else state_at_rest(self.then)

    @property
    def next(self) -> "_Node":
        return _Node(self.stages[1:], self.then)


_OUTSIDE = _Node((Stage(OUTSIDE, math.inf),), (None, None))
_Moves = Iterator[tuple[_Node, float]]


def fault_rate(design: Design) -> float:
    """Of all faults that can disturb a recovery. Flips in checkpoint memory are left out."""
    return sum(rate * _TARGETS.get(kind, 4) for kind, rate in design.rates.items())


def as_built_chain(design: Design, for_validation: bool) -> Chain:
    rules = Rules(design)
    moves = _moves_in_scope if for_validation else _moves
    nodes = [_Node((), rules.new)]
    states = {nodes[0]: "S0#0"}
    transitions = []
    for node in nodes:
        for destination, rate in moves(rules, node):
            if rate > 0:
                if destination not in states:
                    states[destination] = f"{destination.state}#{len(nodes)}"
                    nodes.append(destination)
                transitions.append((states[node], states[destination], rate))
    chain = Chain.from_transitions("as-built", transitions, states.values())
    chain.logged_as = {state: node.state for node, state in states.items()}
    chain.labels["down"] = [number for number, node in enumerate(nodes) if node.state in PUBLISHED_DOWN]
    return chain


def overlap_share(design: Design) -> float:
    """The share of the time, and so of the faults, that falls in a recovery of the new computer."""
    rules = Rules(design)
    busy = sum(
        episode.rate * design.effect(episode.kind).share * sum(stage.hours for stage in episode.stages)
        for episode in rules.episodes(rules.new)
    )
    return busy / (1 + busy)


def objections(design: Design) -> list[str]:
    """The reasons, if any, for which the chain cannot describe a campaign with these figures."""
    d, rules = design, Rules(design)
    stages = [stage for episode in rules.episodes(rules.new) if episode.rate for stage in episode.stages]
    can_be_alone = d.rates["recurring"] or d.rates["damage"]
    longest = max([d.checkpoint_period, d.restart * bool(can_be_alone), *(stage.hours for stage in stages)])
    lasting = d.effective("config", "damage", "recurring")
    repeated = (4 * lasting**2 + 2 * d.rates["software"] ** 2) * d.quiet_time / (fault_rate(d) or 1)
    fallback = d.rates["checkpoint"] * d.checkpoint_period + d.checkpoint_write / d.checkpoint_period / 2
    checks = {
        "a mission is shorter than 25 times the checkpoint period or the longest recovery": longest * 25
        > d.duration,
        "separate failures often fall within the quiet time and count as repeats": repeated > SCOPE_LIMIT,
        "rollbacks often find the newest checkpoint unusable": fallback > SCOPE_LIMIT,
        "recurring faults return after the quiet time, and so are never excluded": d.rates["recurring"]
        and d.recurrence + d.frame >= d.quiet_time,
    }
    return [reason for reason, holds in checks.items() if holds]


def _moves_in_scope(rules: Rules, node: _Node) -> _Moves:
    d = rules.design
    any_fault = fault_rate(d)
    if node is _OUTSIDE:
        return
    if node.stages:
        # A stage has a fixed length. This rate gives the chance of its undisturbed end exactly, and with it
        # the mean time spent there.
        yield node.next, any_fault / math.expm1(min(any_fault * node.stages[0].hours, 50))
        yield _OUTSIDE, any_fault
        return
    yield _OUTSIDE, sum(d.rates[kind] * _TARGETS.get(kind, 4) for kind in UNMODELLED_KINDS)
    for rate, kind, stages, then in rules.episodes(node.then):
        effect = d.effect(kind)
        undisturbed = 1.0 if kind == "latchup" else math.exp(-any_fault * effect.waiting_frames * d.frame)
        yield _Node(stages, then), rate * effect.share * undisturbed
        yield _OUTSIDE, rate * (1 - undisturbed)


def _moves(rules: Rules, node: _Node) -> _Moves:
    d = rules.design
    if not node.stages:
        for rate, kind, stages, then in rules.episodes(node.then):
            yield _Node(stages, then), rate * d.effect(kind).share
        yield from _simultaneous(rules, node.then)
        yield from _discharges(rules, node.then)
        return
    stage = node.stages[0]
    yield node.next, 1 / stage.hours
    side = _failed_side(stage.state)
    if side is None or (None in node.then and stage.state in PROCESSOR_STATES):
        return
    # A fault in the sound processor takes the computer down for the rest of the stage, on average half.
    causes = {FAILED: 2 * d.rates["latchup"]}
    if not stage.cleared_by_rollback:
        causes[FAILED] += d.rates["software"]
        for other in CHANNEL_STATES[1 - side]:
            state = _PAIRS.get((min(stage.state, other), max(stage.state, other)), FAILED)
            causes[state] = causes.get(state, 0) + d.channel_rate
    for state, rate in causes.items():
        yield _Node((Stage(state, stage.hours / 2),), node.then), rate


def _failed_side(state: str) -> int | None:
    for side in (0, 1):
        if state in (*CHANNEL_STATES[side], PROCESSOR_STATES[side], SOFTWARE_STATES[side]):
            return side
    return None


def _simultaneous(rules: Rules, spares: Spares) -> _Moves:
    """Faults in both processors that show in the same frame."""
    if None not in spares:
        d, hours = rules.design, rules.rollbacks(1, "upset")
        channel, software = d.channel_rate, d.rates["software"]
        for state in _PAIRS.values():
            yield _Node((Stage(state, hours),), spares), channel**2 * d.frame
        yield _Node((Stage(FAILED, hours),), spares), software * (software + 4 * channel) * d.frame


def _discharges(rules: Rules, spares: Spares) -> _Moves:
    """A flip in every memory: the channels that read theirs first name the state."""
    d = rules.design
    flips = d.effect("upset")
    # A checkpoint holds the words whose flips spoil a result, so the same share of flips spoils it.
    bad = flips.share
    further_back = bad * (1 - bad) * d.checkpoint_period + bad**2 * (d.orbit - d.checkpoint_period) / 2
    hours = rules.rollbacks(1, "upset") + max(further_back, 0) / d.redo_speedup
    channels = [state for side in (0, 1) if spares[side] is not None for state in CHANNEL_STATES[side]]
    for count in range(1, len(channels) + 1):
        unread = (1 - sum(flips.spoils[: wait + 1]) for wait in range(len(flips.spoils)))
        chance = sum(
            now**count * later ** (len(channels) - count)
            for now, later in zip(flips.spoils, unread, strict=True)
        )
        for failed in itertools.combinations(channels, count):
            names = {
                **_PAIRS,
                **dict(zip(CHANNEL_STATES, PROCESSOR_STATES, strict=True)),
                failed[:1]: failed[0],
            }
            state = FAILED if None in spares else names.get(failed, FAILED)
            yield _Node((Stage(state, hours, True),), spares), d.rates["discharge"] * chance
