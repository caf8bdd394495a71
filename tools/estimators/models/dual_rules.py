"""The rules of the dual-processor computer."""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from .design import Design
from .rules import Episode, Rules, Stage

Spares = tuple[int | None, int | None]
"""The free regions of A and of B, or None for one that is excluded."""

FAILED = "S26"
CHANNEL_STATES = (("S1", "S2"), ("S4", "S5"))
PROCESSOR_STATES = ("S3", "S6")
SOFTWARE_STATES = ("S11", "S12")
PAIRS = {("S1", "S4"): "S7", ("S2", "S5"): "S8", ("S1", "S5"): "S9", ("S2", "S4"): "S10"}

_NEGLIGIBLE = 0.01


class DualRules(Rules[Spares]):
    """The rules of the dual computer, whose stable state is the spare regions left on each processor."""

    failed = FAILED

    def __init__(self, design: Design) -> None:
        super().__init__(design, (design.spare_regions, design.spare_regions))
        self.rollbacks = cache(self._rollbacks)

    def stable_name(self, stable: Spares) -> str:
        return PROCESSOR_STATES[stable.index(None)] if None in stable else "S0"

    def single_faults(self, stable: Spares) -> Iterator[Episode[Spares]]:
        rates = self.design.rates
        yield self.episode(rates["design"], "design", [self.until_restart], self.new)
        for side in (0, 1):
            if stable[side] is not None:
                for kind, targets, stages, then in self._faults(stable, side):
                    yield self.episode(targets * rates[kind], kind, stages, then)

    def joint_faults(self, stable: Spares) -> Iterator[Episode[Spares]]:
        d, hours = self.design, self.rollbacks(1, "upset")
        if None not in stable:
            channel, software = d.channel_rate, d.rates["software"]
            for state in PAIRS.values():
                yield Episode(channel**2 * d.frame, "", (Stage(state, hours),), stable)
            yield Episode(software * (software + 4 * channel) * d.frame, "", (Stage(FAILED, hours),), stable)
        yield from self._discharges(stable, hours)

    def second_faults(self, stage: Stage, then: Spares) -> Iterator[Episode[Spares]]:
        """Yield the faults in the sound processor during a stage.

        Each takes the computer down for what is left of the stage, which on average is half of it.
        """
        d = self.design
        for side in (0, 1):
            recovering = (*CHANNEL_STATES[side], SOFTWARE_STATES[side])
            if stage.state in recovering or (stage.state == PROCESSOR_STATES[side] and None not in then):
                causes = [(FAILED, 2 * d.rates["latchup"])]
                if not stage.passing:
                    causes.append((FAILED, d.rates["software"]))
                    for other in CHANNEL_STATES[1 - side]:
                        pair = min(stage.state, other), max(stage.state, other)
                        causes.append((PAIRS.get(pair, FAILED), d.channel_rate))
                for state, rate in causes:
                    yield Episode(rate, "", (Stage(state, stage.hours / 2),), then)

    def objections(self, missions: int) -> dict[str, object]:
        d = self.design
        lasting = d.effective("config", "damage", "recurring") if d.retries else d.channel_rate
        units = [lasting] * 4 + [d.rates["software"]] * 2
        repeated = sum(rate**2 for rate in units) * d.quiet_time / (d.total_rate() or 1)
        # The chain forbids these, so even one in a whole campaign would read as a departure.
        by_chance = sum(rate * min(rate * d.quiet_time, 1) ** (d.repeat_limit + 1) for rate in units)
        fallback = d.rates["checkpoint"] * d.checkpoint_period + d.checkpoint_write / d.checkpoint_period / 2
        returns_late = d.rates["recurring"] and d.recurrence + d.frame >= d.quiet_time
        return {
            "a mission is shorter than 25 checkpoint periods": 25 * d.checkpoint_period > d.duration,
            "separate failures often fall within the quiet time and count as repeats": repeated > _NEGLIGIBLE,
            "separate failures may pass the repeat limit by chance": by_chance * d.duration * missions
            > 0.002,
            "the restart time falls within the spread of a recovery's length": self._restart_races(),
            "rollbacks often find the newest checkpoint unusable": fallback > _NEGLIGIBLE,
            "recurring faults return after the quiet time, and so are never excluded": returns_late,
        }

    def _rollbacks(self, count: int, kind: str) -> float:
        """The mean time of `count` rollbacks, for a fault at a random point between two checkpoints."""
        period = self._period(1)
        phases = np.unique(np.linspace(0, period - 1, 2001).round())
        spoils = self.design.effect(kind).spoils
        # A flip that is still unread at the next checkpoint is found there.
        hours = [self._redo(count, np.minimum(phases + wait, period)) for wait in range(1, len(spoils) + 1)]
        return float(np.average(hours, weights=spoils))

    def _restart_races(self) -> bool:
        """Say whether the restart ends only some of the recoveries that keep the last processor down."""
        d = self.design
        spread = d.retries * (d.checkpoint_period + d.frame) / d.redo_speedup
        return bool(d.rates["recurring"] or d.rates["damage"]) and any(
            d.rates[kind] and stage.state == FAILED and abs(stage.hours - d.restart) < spread
            for free in (0, d.spare_regions)
            for kind, _, stages, _ in self._faults((free, None), 0)
            for stage in stages
            if stage is not self.until_restart and kind != "latchup"
        )

    def _faults(self, spares: Spares, side: int) -> Iterator[tuple[str, int, list[Stage], Spares]]:
        d, alone = self.design, None in spares
        both_down = alone or d.power_buses == "shared"
        yield "latchup", 2, [Stage(FAILED if both_down else PROCESSOR_STATES[side], d.power_cycle)], spares
        retries = self.rollbacks(d.retries, "config")
        if alone:
            # Nothing is left to compare the version with.
            yield "software", 1, [self.until_restart], self.new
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
        """List a recurring fault's reprogrammings, up to the failure that takes N past its limit."""
        d, stages = self.design, []
        for repeats in range(d.repeat_limit + 1):
            recovery = retries + reload
            # A recovery ends with a checkpoint, and the fault shows in the first frame after its return.
            shows_at = math.floor((recovery + d.recurrence) / d.frame + 1e-9) + 1
            frames = shows_at - math.floor(recovery / d.frame + 1e-9)
            stages += [
                Stage(state, recovery),
                Stage(self.stable_name(spares), shows_at * d.frame - recovery),
            ]
            retries = self._redo(d.retries, np.array([(frames - 1) % self._period(max(repeats, 1)) + 1]))
        return [*stages, Stage(state, retries)] if d.retries else stages

    def _exclude(self, stages: list[Stage], spares: Spares, side: int) -> tuple[list[Stage], Spares]:
        if None in spares:
            if stages[-1].state == FAILED:
                stages = stages[:-1]
            return [*stages, self.until_restart], self.new
        return [*stages, Stage(PROCESSOR_STATES[side], self.rollbacks(1, "config"))], _replace(
            spares, side, None
        )

    def _discharges(self, spares: Spares, rollback: float) -> Iterator[Episode[Spares]]:
        """Yield the episodes of a flip in every memory.

        The channels that read theirs first name the state.
        """
        d = self.design
        spoils = d.effect("upset").spoils
        # A checkpoint holds the words whose flips spoil a result, so the same share of flips spoils it.
        bad = sum(spoils)
        further_back = (
            bad * (1 - bad) * d.checkpoint_period + bad**2 * max(d.orbit - d.checkpoint_period, 0) / 2
        )
        hours = rollback + further_back / d.redo_speedup
        channels = [state for side in (0, 1) if spares[side] is not None for state in CHANNEL_STATES[side]]
        names: dict[tuple[str, ...], str] = {
            **PAIRS,
            **dict(zip(CHANNEL_STATES, PROCESSOR_STATES, strict=True)),
        }
        for count in range(1, len(channels) + 1):
            chance = sum(
                share**count * (1 - sum(spoils[: wait + 1])) ** (len(channels) - count)
                for wait, share in enumerate(spoils)
            )
            for failed in itertools.combinations(channels, count):
                state = FAILED if None in spares else failed[0] if count == 1 else names.get(failed, FAILED)
                yield Episode(d.rates["discharge"] * chance, "", (Stage(state, hours, True),), spares)

    def _period(self, divider: int) -> int:
        return max(math.floor(self.design.checkpoint_period / divider / self.design.frame + 1e-9), 1)

    def _redo(self, count: int, frames_behind: np.ndarray) -> float:
        d, hours = self.design, np.zeros(len(frames_behind))
        for _ in range(count):
            hours += d.restore + (frames_behind + np.floor(hours / d.frame + 1e-9)) * d.frame / d.redo_speedup
        return float(hours.mean())


def _replace(spares: Spares, side: int, free: int | None) -> Spares:
    return (free, spares[1]) if side == 0 else (spares[0], free)
