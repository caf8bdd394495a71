"""Every state of a spacecraft that has no firmware and no fixed delay, straight from its model."""

from array import array
from functools import partial

from ..clock import SECOND
from ..plant import Fault
from ..probe import StateSpace, TooManyStates
from .model import Model, Transition
from .terms import Memo

_TRANSITIONS_A_STATE = 6


def state_space(model: Model, most: int) -> StateSpace:
    """List the states and transitions, breadth first.

    This needs no mission, and so is some fifty times quicker than simulating one.
    """

    def settled(state: int) -> int:
        fired = model.firings_in(state)
        return fired[-1][1] if fired else state

    # What a transition does depends on few variables, so it is worked out once for each of their values.
    jumps = [
        (number, each.when.mask | each.rate.mask | each.reads | each.writes, Memo(partial(_jump, each)))
        for number, each in enumerate(model.random)
        if each.rate
    ]
    states = [settled(model.start)]
    numbers, immediate = {states[0]: 0}, bool(model.immediate)
    ends, targets, rates, causes = array("q", [0]), array("i"), array("d"), array("i")
    for state in states:
        for cause, mask, memo in jumps:
            if jump := memo[state & mask]:
                after = settled(state ^ jump[1]) if immediate else state ^ jump[1]
                if (number := numbers.get(after)) is None:
                    number = numbers[after] = len(states)
                    states.append(after)
                targets.append(number)
                rates.append(jump[0])
                causes.append(cause)
        ends.append(len(targets))
        if len(states) > most or len(targets) > _TRANSITIONS_A_STATE * most:
            raise TooManyStates(most, _TRANSITIONS_A_STATE * most)
    broken = {}
    for requirement in model.requirements:
        if (
            number := next((n for n, state in enumerate(states) if requirement.when(state)), None)
        ) is not None:
            broken[requirement.full_name] = number, requirement.within
    mask = model.works.mask
    for _, holds in model.states:
        mask |= holds.mask
    labels = Memo(lambda state: model.labels[model.logged_in(state)])
    faults = [(Fault(SECOND, each.name, each.unit),) for each in model.random]
    return StateSpace(
        [labels[state & mask] for state in states], ends, targets, rates, causes, faults, broken
    )


def _jump(transition: Transition, state: int) -> tuple[float, int] | None:
    """Its rate, and the bits that it flips."""
    rate = transition.rate_in(state)
    return (rate, transition.apply(state) ^ state) if rate else None
