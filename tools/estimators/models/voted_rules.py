"""The rules of the TMR and simplex computers, whose stable state is the number of machines left."""

from collections.abc import Iterator

from .design import Design
from .rules import Episode, Rules, Stage

FAILED, OUTVOTED = "failed", "outvoted"


class VotedRules(Rules[int]):
    failed = FAILED

    def __init__(self, design: Design) -> None:
        super().__init__(design, 3 if design.computer == "tmr" else 1)

    def stable_name(self, stable: int) -> str:
        return {3: "triplex", 2: "duplex", 1: "running"}[stable]

    def single_faults(self, stable: int) -> Iterator[Episode[int]]:
        d = self.design
        for kind in ("software", "design", "voter"):
            yield self._fatal(d.total_rate(kind), kind)
        state = OUTVOTED if stable == 3 and d.power_buses == "separate" else FAILED
        yield self.episode(stable * d.rates["latchup"], "latchup", [Stage(state, d.power_cycle)], stable)
        for kind in ("upset", "multibit", "config", "damage", "recurring"):
            rate, transient = stable * d.rates[kind], kind in ("upset", "multibit")
            if stable == 3 and transient and d.retries:
                yield self.episode(rate, kind, [Stage(OUTVOTED, d.resynchronise)], 3)
            elif stable == 3:
                yield self.episode(
                    rate, kind, [Stage(OUTVOTED, d.retries * d.resynchronise)] * bool(d.retries), 2
                )
            elif stable == 1 and transient:
                yield from self._unchecked_flip(rate, kind)
            else:
                yield self._fatal(rate, kind)

    def joint_faults(self, stable: int) -> Iterator[Episode[int]]:
        d = self.design
        rate, share = d.rates["discharge"], d.effect("upset").share
        if stable == 1:
            yield from self._unchecked_flip(rate, "upset")
            return
        just_one = 3 * share * (1 - share) ** 2 if stable == 3 else 0
        yield self._fatal(rate * (1 - (1 - share) ** stable - just_one), "")
        if stable == 3:
            yield self.episode(rate * just_one, "", [Stage(OUTVOTED, d.resynchronise)], 3 if d.retries else 2)
            yield self._fatal(3 * d.channel_rate**2 * d.frame, "")

    def second_faults(self, stage: Stage, then: int) -> Iterator[Episode[int]]:
        d = self.design
        if stage.state == OUTVOTED:
            yield self._fatal(2 * d.channel_rate + d.total_rate("software", "design", "voter"), "")
            yield self.episode(2 * d.rates["latchup"], "", [Stage(FAILED, d.power_cycle)], then)

    def objections(self, missions: int) -> dict[str, object]:
        return {}

    def _fatal(self, rate: float, kind: str) -> Episode[int]:
        return self.episode(rate, kind, [self.until_restart], self.new)

    def _unchecked_flip(self, rate: float, kind: str) -> Iterator[Episode[int]]:
        """Yield the episodes of a flip that nothing checks.

        It spoils one result, or all until the next orbit or the restart, whichever comes first.
        """
        d = self.design
        passing = d.effect(kind).passing / d.effect(kind).share
        longest = min(d.restart, d.orbit)
        yield self.episode(rate * passing, kind, [Stage(FAILED, d.frame)], 1)
        yield self.episode(rate * (1 - passing), kind, [Stage(FAILED, longest - longest**2 / d.orbit / 2)], 1)
