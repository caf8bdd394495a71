"""What the rules of redundancy management say should follow one fault, worked out on paper.

This shares no code with the firmware or the emulator, so that a campaign can disagree with it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .design import Design

Spares = tuple[int | None, int | None]
"""The computer at rest: the free regions of A and of B, or None for one that is excluded."""

FAILED = "S26"
CHANNEL_STATES = (("S1", "S2"), ("S4", "S5"))
PROCESSOR_STATES = ("S3", "S6")
SOFTWARE_STATES = ("S11", "S12")


class Stage(NamedTuple):
    state: str
    hours: float
    cleared_by_rollback: bool = False


class Episode(NamedTuple):
    rate: float
    kind: str
    stages: tuple[Stage, ...]
    then: Spares


def state_at_rest(spares: Spares) -> str:
    return PROCESSOR_STATES[spares.index(None)] if None in spares else "S0"


@dataclass
class Rules:
    design: Design

    @cached_property
    def new(self) -> Spares:
        return self.design.spare_regions, self.design.spare_regions

    @cached_property
    def until_restart(self) -> tuple[Stage, ...]:
        return (Stage(FAILED, self.design.restart),)

    def episodes(self, spares: Spares) -> Iterator[Episode]:
        rates = self.design.rates
        yield Episode(rates["design"], "design", self.until_restart, self.new)
        for side in (0, 1):
            if spares[side] is not None:
                for kind, targets, stages, then in self._faults(spares, side):
                    yield Episode(targets * rates[kind], kind, *self._cut_by_restart(stages, then))

    def rollbacks(self, count: int, kind: str) -> float:
        """The mean time of `count` rollbacks, for a fault at a random point between two checkpoints."""
        period = self._period(1)
        phases = np.unique(np.linspace(0, period - 1, 2001).round())
        spoils = self.design.effect(kind).spoils
        # A flip that is still unread at the next checkpoint is found there.
        hours = [self._redo(count, np.minimum(phases + wait, period)) for wait in range(1, len(spoils) + 1)]
        return float(np.average(hours, weights=spoils))

    def _faults(self, spares: Spares, side: int) -> Iterator[tuple[str, int, list[Stage], Spares]]:
        d, alone = self.design, None in spares
        both_down = alone or d.power_buses == "shared"
        yield "latchup", 2, [Stage(FAILED if both_down else PROCESSOR_STATES[side], d.power_cycle)], spares
        retries = self.rollbacks(d.retries, "config")
        if alone:
            # Nothing is left to compare the version with.
            yield "software", 1, [*self.until_restart], self.new
        else:
            yield (
                "software",
                1,
                [Stage(SOFTWARE_STATES[side], retries + d.self_test + d.reprogram_processor)],
                spares,
            )

        # With one processor a mismatch names no channel, and no sound processor is left meanwhile.
        reload = d.reprogram_processor if alone else d.reprogram_channel
        for state in (FAILED, FAILED) if alone else CHANNEL_STATES[side]:
            for kind in ("upset", "multibit"):
                yield kind, 1, [Stage(state, self.rollbacks(1, kind) if d.retries else reload, True)], spares
            yield "config", 1, [Stage(state, retries + reload)], spares
            if free := spares[side]:
                moved = _replace(spares, side, free - 1)
                yield "damage", 1, [Stage(state, retries + reload + d.reprogram_channel)], moved
            else:
                yield "damage", 1, *self._exclude([Stage(state, retries + reload)], spares, side)
            yield "recurring", 1, *self._exclude(self._returns(state, retries, reload, spares), spares, side)

    def _returns(self, state: str, retries: float, reload: float, spares: Spares) -> list[Stage]:
        """Reprogramming after reprogramming, up to the failure that takes N past its limit."""
        d, stages = self.design, []
        for repeats in range(d.repeat_limit + 1):
            recovery = retries + reload
            # A recovery ends with a checkpoint, and the fault shows in the first frame after its return.
            shows_at = math.floor((recovery + d.recurrence) / d.frame + 1e-9) + 1
            frames = shows_at - math.floor(recovery / d.frame + 1e-9)
            stages += [Stage(state, recovery), Stage(state_at_rest(spares), shows_at * d.frame - recovery)]
            retries = self._redo(d.retries, np.array([(frames - 1) % self._period(max(repeats, 1)) + 1]))
        return [*stages, Stage(state, retries)] if d.retries else stages

    def _exclude(self, stages: list[Stage], spares: Spares, side: int) -> tuple[list[Stage], Spares]:
        if None in spares:
            if stages[-1].state == FAILED:
                stages = stages[:-1]
            return [*stages, *self.until_restart], self.new
        return [*stages, Stage(PROCESSOR_STATES[side], self.rollbacks(1, "config"))], _replace(
            spares, side, None
        )

    def _cut_by_restart(self, stages: list[Stage], then: Spares) -> tuple[tuple[Stage, ...], Spares]:
        for number, stage in enumerate(stages):
            if stage.state == FAILED and stage.hours >= self.design.restart:
                return (*stages[:number], *self.until_restart), self.new
        return tuple(stages), then

    def _period(self, divider: int) -> int:
        return max(math.floor(self.design.checkpoint_period / divider / self.design.frame + 1e-9), 1)

    def _redo(self, count: int, frames_behind: np.ndarray) -> float:
        d, hours = self.design, np.zeros(len(frames_behind))
        for _ in range(count):
            hours += d.restore + (frames_behind + np.floor(hours / d.frame + 1e-9)) * d.frame / d.redo_speedup
        return float(hours.mean())


def _replace(spares: Spares, side: int, free: int | None) -> Spares:
    return (free, spares[1]) if side == 0 else (spares[0], free)
