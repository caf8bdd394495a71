"""Plausible mistakes in firmware, each made in a copy of the reference. No check knows of them."""

from collections.abc import Mapping

from ....firmware_py import Command, CommandKind, Event, EventKind, RedundancyManager, Setting
from ....firmware_py import interface as hw
from ....firmware_py.interface import B1, B2, A, B
from ....firmware_py.manager import CHANNEL_BY_FAULT_CODE
from ....firmware_py.voter_manager import VoterManager
from ...inputs.errors import InputError, quote, suggest

PREFIX = "mutant:"


class Mutant(RedundancyManager):
    computer = "dual"
    known_as: str
    """What --firmware calls it."""


class _Misreads(Mutant):
    setting: Setting
    error: int

    def handle(self, event: Event) -> list[Command]:
        if event.kind == EventKind.SETTING and event.code == self.setting:
            event = event._replace(value=event.value + self.error)
        return super().handle(event)


class OneRetryTooMany(_Misreads):
    """Tests the retry count with <= in place of <."""

    setting, error = Setting.RETRIES, 1


class OneRetryTooFew(_Misreads):
    """Counts the first attempt as a retry."""

    setting, error = Setting.RETRIES, -1


class ExcludesOneRepeatEarly(_Misreads):
    """Excludes when the repeat count reaches its limit, not when it passes it."""

    setting, error = Setting.REPEAT_LIMIT, -1


class RetryCountNeverCleared(Mutant):
    """Does not clear the retry count after a transient."""

    def on_recovery(self) -> list[Command]:
        self.recovering = self.reprogrammed = False
        return self.time_quiet()


class ReprogramsWrongChannel(Mutant):
    """Has B1 and B2 swapped in its table of fault codes."""

    def on_failure(self, unit: int) -> list[Command]:
        return super().on_failure({B1: B2, B2: B1}.get(unit, unit))


class ReprogramsInPlace(Mutant):
    """Reprograms a damaged channel where it is."""

    def on_damage(self, channels: int, free_regions: int) -> list[Command]:
        return self.on_failure(channels)


class MovesEveryChannel(Mutant):
    """Moves a channel to a free region without waiting for it to fail read-back."""

    def on_failure(self, unit: int) -> list[Command]:
        return [
            hw.reprogram(unit, move=unit) if command == hw.reprogram(unit) and unit not in (A, B) else command
            for command in super().on_failure(unit)
        ]


class KeepsLastSpare(Mutant):
    """Counts the free regions one short."""

    def on_damage(self, channels: int, free_regions: int) -> list[Command]:
        return super().on_damage(channels, free_regions - 1)


class MovesTwoChannelsToOneSpare(Mutant):
    """Asks whether any region is free, not whether enough are."""

    def on_damage(self, channels: int, free_regions: int) -> list[Command]:
        return super().on_damage(channels, 2 * free_regions)


class PeriodNeverShortened(Mutant):
    """Leaves the checkpoint period as it is when a failure repeats."""

    def divide_period(self, divider: int) -> list[Command]:
        return []


class RepeatCountNeverReset(Mutant):
    """Never forgives a unit, however long it has been quiet."""

    def on_quiet_time(self) -> list[Command]:
        return []


class OneRepeatCountForAll(Mutant):
    """Keeps one repeat count, which a failure of another unit resets."""

    def on_failure(self, unit: int) -> list[Command]:
        self.repeats = {known: count for known, count in self.repeats.items() if known == unit}
        return super().on_failure(unit)


class NeverExcludes(Mutant):
    """Reprograms a recurring fault for ever."""

    def on_failure(self, unit: int) -> list[Command]:
        self.repeats[unit] = min(self.repeats.get(unit, -1), self.settings[Setting.REPEAT_LIMIT] - 1)
        return super().on_failure(unit)


class ExcludesWrongProcessor(Mutant):
    """Passes the processor that should stay, not the one that should go."""

    def exclude(self, processor: int) -> list[Command]:
        return super().exclude(self.in_service & ~processor or processor)


class IgnoresFaultDuringReprogramming(Mutant):
    """After reprogramming a channel, looks only at that processor's own comparator."""

    programming = 0

    def handle(self, event: Event) -> list[Command]:
        if event.kind == EventKind.DONE and self.programming in CHANNEL_BY_FAULT_CODE.values():
            own = hw.CA if self.programming & A else hw.CB
            event = event._replace(code=event.code if event.code & own else 0)
        commands = super().handle(event)
        if event.kind in (EventKind.DONE, EventKind.TESTED):
            self.programming = sum(c.target for c in commands if c.kind == CommandKind.REPROGRAM)
        return commands


class TrustsFaultCodeForEver(Mutant):
    """Goes on reprogramming the channel that the fault code names, although that has not helped."""

    def on_mismatch(self, fault_code: int) -> list[Command]:
        self.reprogrammed = False
        return super().on_mismatch(fault_code)


class IgnoresOvercurrent(Mutant):
    """Leaves an overcurrent to the current trip."""

    def handle(self, event: Event) -> list[Command]:
        return [] if event.kind == EventKind.OVERCURRENT else super().handle(event)


class DropsOvercurrentWhileBusy(Mutant):
    """Takes no notice of an overcurrent while it is retrying."""

    def handle(self, event: Event) -> list[Command]:
        return [] if event.kind == EventKind.OVERCURRENT and self.retries else super().handle(event)


class BlamesSoftwareOfA(Mutant):
    """Does not read the self-test's answer, and always reloads A."""

    def on_self_test(self, channels: int, comparators: int) -> list[Command]:
        return super().on_self_test(channels and A, comparators)


class MasksBothOutsideComparators(Mutant):
    """Masks both outside comparators when one is stuck."""

    def on_self_test(self, channels: int, comparators: int) -> list[Command]:
        outside = hw.C1 | hw.C2
        return super().on_self_test(channels, comparators | outside if comparators & outside else comparators)


class ExpectsOneFailedProcessor(Mutant):
    """Hands the self-test's answer to the reprogramming as it is, even if it names both processors."""

    def on_self_test(self, channels: int, comparators: int) -> list[Command]:
        return self.on_failure(channels) if channels else super().on_self_test(channels, comparators)


class IgnoresLinkEvents(Mutant):
    """Never asks again for a missing packet, and never changes path."""

    def handle(self, event: Event) -> list[Command]:
        return [] if event.kind == EventKind.LINK else super().handle(event)


class _DropsWrongMachine(VoterManager):
    def handle(self, event: Event) -> list[Command]:
        """It takes the machine's number for its mask."""
        return [
            hw.exclude(hw.M2) if command == hw.exclude(hw.M3) else command
            for command in super().handle(event)
        ]


class VoterDropsWrongMachine(Mutant):
    """Drops the second machine when the third keeps disagreeing."""

    computer = "tmr"

    def __init__(self) -> None:
        super().__init__()
        self.voter = _DropsWrongMachine(self.settings)


class VoterNeverDrops(Mutant):
    """Resynchronises a failed machine for ever."""

    computer = "tmr"

    def handle(self, event: Event) -> list[Command]:
        self.voter.retries = 0
        return super().handle(event)


def _spell(name: str) -> str:
    return "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name).lstrip("-")


MUTANTS: Mapping[str, type[Mutant]] = {
    _spell(name): item
    for name, item in list(globals().items())
    if isinstance(item, type) and issubclass(item, Mutant) and item is not Mutant and name[0] != "_"
}


for _name, _mutant in MUTANTS.items():
    _mutant.known_as = PREFIX + _name


def mutant_named(name: str) -> type[Mutant]:
    key = name.strip().lower().removeprefix(PREFIX)
    if key not in MUTANTS:
        raise InputError(f"no mutant {quote(key)}; {suggest(key, MUTANTS)}")
    return MUTANTS[key]
