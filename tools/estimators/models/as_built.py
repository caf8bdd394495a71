"""The as-built chain: a state for each stable state of the computer, and for each stage of each recovery.

It comes in two forms. The form for validation stops at the first event that the rules do not describe
exactly, which is a fault during a recovery, a discharge, a stuck comparator or a link fault. The form for
prediction goes on, with second faults and discharges to first order.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..chains.chain import OUTSIDE, Chain
from .design import DOWN, LINK_TARGETS, Design
from .dual_rules import DualRules
from .rules import Episode, Rules, Stage
from .voted_rules import VotedRules

UNMODELLED_KINDS = ("discharge", "stuck_agree", "stuck_mismatch", *LINK_TARGETS)
SCOPE_LIMIT = 0.01
"""The share of faults that may lie outside the model before it cannot give a verdict."""


class _Node(NamedTuple):
    """The stages still to come, and the stable state that follows them."""

    stages: tuple[Stage, ...]
    then: Any

    @property
    def next(self) -> "_Node":
        return _Node(self.stages[1:], self.then)


_OUTSIDE = _Node((Stage(OUTSIDE, math.inf),), None)
_Moves = Iterator[tuple[_Node, float]]


def as_built_chain(design: Design, for_validation: bool) -> Chain:
    """Build the as-built chain of a design, in the form for validation or in that for prediction."""
    rules = _rules(design)
    moves = _moves_in_scope if for_validation else _moves
    nodes = [_Node((), rules.new)]
    numbers, transitions = {nodes[0]: 0}, []
    for node in nodes:
        for destination, rate in moves(rules, node):
            if rate > 0:
                if destination not in numbers:
                    numbers[destination] = len(nodes)
                    nodes.append(destination)
                transitions.append((numbers[node], numbers[destination], rate))
    names = [node.stages[0].state if node.stages else rules.stable_name(node.then) for node in nodes]
    states = [f"{name}#{number}" for number, name in enumerate(names)]
    chain = Chain.from_transitions(
        "as-built", ((states[a], states[b], rate) for a, b, rate in transitions), states
    )
    chain.logged_as = dict(zip(states, names, strict=True))
    chain.labels["down"] = [number for number, name in enumerate(names) if name in DOWN]
    return chain


def overlap_share(design: Design) -> float:
    """Return the share of the time, and so of the faults, that falls in a recovery of the new computer."""
    rules = _rules(design)
    entries = _entries(design, rules.single_faults(rules.new))
    busy = sum(rate * sum(stage.hours for stage in node.stages) for node, rate in entries)
    return busy / (1 + busy)


def objections(design: Design, missions: int = 1) -> list[str]:
    """List the reasons, if any, for which the chain cannot describe a campaign with these figures."""
    rules = _rules(design)
    stable_states, longest = [rules.new], 0.0
    for stable in stable_states:
        for episode in rules.single_faults(stable):
            if episode.rate:
                longest = max([longest, *(stage.hours for stage in episode.stages)])
                if episode.then not in stable_states:
                    stable_states.append(episode.then)
    # The chain draws at random the times that are fixed in fact, which shows at a mission's end.
    checks = {"a mission is shorter than 25 times the longest recovery": 25 * longest > design.duration}
    return [reason for reason, holds in (checks | rules.objections(missions)).items() if holds]


def _rules(design: Design) -> Rules[Any]:
    return DualRules(design) if design.computer == "dual" else VotedRules(design)


def _entries(design: Design, episodes: Iterable[Episode[Any]]) -> _Moves:
    return ((_Node(stages, then), rate * design.effect(kind).share) for rate, kind, stages, then in episodes)


def _moves_in_scope(rules: Rules[Any], node: _Node) -> _Moves:
    d = rules.design
    any_fault = d.total_rate()
    if node is _OUTSIDE:
        return
    if node.stages:
        # A stage has a fixed length. This rate gives the chance of its undisturbed end exactly, and with it
        # the mean time spent there.
        yield node.next, any_fault / math.expm1(min(any_fault * node.stages[0].hours, 50))
        yield _OUTSIDE, any_fault
        return
    yield _OUTSIDE, d.total_rate(*UNMODELLED_KINDS)
    for rate, kind, stages, then in rules.single_faults(node.then):
        effect = d.effect(kind)
        undisturbed = 1.0 if kind == "latchup" else math.exp(-any_fault * effect.waiting_frames * d.frame)
        yield _Node(stages, then), rate * effect.share * undisturbed
        yield _OUTSIDE, rate * (1 - undisturbed)


def _moves(rules: Rules[Any], node: _Node) -> _Moves:
    if node.stages:
        yield node.next, 1 / node.stages[0].hours
        yield from _entries(rules.design, rules.second_faults(node.stages[0], node.then))
    else:
        yield from _entries(rules.design, [*rules.single_faults(node.then), *rules.joint_faults(node.then)])
