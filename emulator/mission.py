"""One mission: the clock that drives computer, faults and firmware, and the log of the true state."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from ..firmware_py.interface import Event, EventKind
from .clock import NEVER, SECOND
from .computer import Bench, Computer
from .control import ControlUnit
from .dual import states
from .dual.control import DualControl
from .faults import LINK_KINDS, Fault
from .ledger import Ledger
from .log import Log, Row
from .nominal import NominalRun, nominal_run
from .port import FirmwareFactory, call_firmware, exchange, start_events
from .requirements import FirmwareFailure, Requirements
from .settings import Hardware, Limits
from .spacewire.feed import LINK_COMMANDS, Feed
from .units import CHECKPOINT_MEMORIES
from .voted import control as voted

RESTLESS_EVENTS = 20_000
"""So many events with no new fault, at more than one a second, count as a loop."""
IDLE_TICKS_LOGGED = 100
STATE_MEANINGS = states.MEANINGS | voted.MEANINGS

_OVERCURRENT, _TIMER = int(EventKind.OVERCURRENT), Event(int(EventKind.TIMER))
_EVENT_NAMES = {kind.value: kind.name.lower() for kind in EventKind}


class Abandoned(Exception):
    """A violation is on record, and following the firmware further would only repeat it."""


class Mission:
    def __init__(
        self, hardware: Hardware, limits: Limits, make_firmware: FirmwareFactory, every_frame: bool = False
    ) -> None:
        self.hardware = hardware
        self.make_firmware = make_firmware
        self.log = Log()
        self.ledger = Ledger(self.log)
        self.bench = Bench(hardware, limits, self._nominal(), self.ledger, every_frame)
        self.totals: Counter[str] = Counter()
        self.state = ""
        self.restart_at = NEVER
        self.events_since_fault = self.counting_since = 0

    def run(self, faults: Iterable[Fault], duration: int) -> list[Row]:
        """Fly on to the end at `duration` ticks. The faults come in time order, all before the end."""
        try:
            if not self.log.rows:
                self._start()
            for fault in faults:
                self._advance(fault.time)
                self._inject(fault)
            self._advance(duration)
        except (FirmwareFailure, Abandoned) as failure:
            return self._close(duration, failure)
        return self._close(duration)

    def _close(self, duration: int, failure: Exception | None = None) -> list[Row]:
        log = self.log
        if failure:
            self._abandon(failure)
            self.totals["held_outputs"] += duration // self.hardware.frame - self.computer.frame
        log.now = duration
        self.ledger.close(self.injector.still_there() | (self.feed.still_there() if self.feed else set()))
        self._add_totals()
        self.totals["frames"] = duration // self.hardware.frame
        for name in ("frames", "checkpoints", "held_outputs", "wrong_outputs"):
            log.add("total", name, "", self.totals[name])
        self._conclude()
        lost = failure or self.computer.failed_in_common
        in_service = self.computer.unit_name[0 if lost else self.computer.in_service]
        log.add("end", "failed" if lost else self.control.configuration(), in_service)
        return log.rows

    def _abandon(self, failure: Exception) -> None:
        if isinstance(failure, FirmwareFailure):
            self.requirements.violate(failure.requirement, str(failure))
        # With no working manager nothing is known of the rest, so it counts as failed.
        self.log.add("abandoned")
        self._enter(self.control.failed_state)

    def _nominal(self) -> NominalRun:
        return nominal_run(self.hardware.frame)

    def _conclude(self) -> None:
        """For a subclass that has more to log at the end."""

    def _start(self) -> None:
        self.ledger.standing = []
        self.feed: Feed | None = None
        self.feed_due = NEVER
        dual = self.hardware.computer == "dual"
        self.control: ControlUnit[Any, Any] = (DualControl if dual else voted.VotedControl)(self.bench)
        self.computer: Computer = self.control.computer
        self.injector = self.control.injector
        self.requirements: Requirements = self.control.requirements
        self._observe()
        self.firmware = call_firmware(self.make_firmware)
        for event in self._start_events():
            for command in exchange(self.firmware, event):
                self._execute(*command)
        self._observe()

    def _start_events(self) -> list[Event]:
        return start_events(self.bench.limits, self.computer.everything)

    def _execute(self, kind: int, target: int, value: int) -> None:
        if kind in LINK_COMMANDS:
            self._wake_feed(self.log.now).execute(kind, target)
        else:
            self.control.execute(kind, target, value)

    def _wake_feed(self, earliest: int) -> Feed:
        self.feed = self.feed or Feed(self.bench, self.computer)
        self.feed_due = self.feed.first_due(earliest)
        return self.feed

    def _advance(self, until: int) -> None:
        """Let everything happen that is due by `until`. At one instant, the frame comes first."""
        log, frame_time = self.log, self.hardware.frame
        while True:
            computer, control = self.computer, self.control
            # The earliest of these. min() takes three times as long, in the hottest loop there is.
            due = control.ends_at
            if control.timer_at < due:
                due = control.timer_at
            if self.requirements.deadline < due:
                due = self.requirements.deadline
            if self.restart_at < due:
                due = self.restart_at
            if self.injector.next_return < due:
                due = self.injector.next_return
            if computer.power.next_burnout < due:
                due = computer.power.next_burnout
            if self.feed_due < due:
                due = self.feed_due
            now = due if due < until else until
            last_frame = now // frame_time
            if computer.frame < last_frame:
                if not computer.quiet():
                    log.now = (computer.frame + 1) * frame_time
                    self._frame()
                    continue
                computer.skip_to(last_frame)
                if computer.frame < last_frame:
                    continue
            log.now = now
            if due > until:
                return
            if due == control.ends_at:
                self._deliver(control.finish())
            else:
                self._happen(due)
            self._observe()

    def _frame(self) -> None:
        computer = self.computer
        was_wrong = computer.output_is_wrong
        code = self.feed.step() if self.feed else computer.step()
        if computer.output_is_wrong and not was_wrong:
            self.requirements.check_wrong_output()
        if code and not self.control.operation and (alarm := self.control.alarm(code)):
            self.requirements.begin_recovery()
            self._deliver(alarm)
        self._observe()

    def _happen(self, now: int) -> None:
        """What is due now, other than the end of an operation."""
        control = self.control
        if now == control.timer_at:
            control.timer_at = NEVER
            rows, first = self.log.rows, len(self.log.rows)
            self._deliver(_TIMER)
            # A heartbeat that only sets itself again would fill the log of a long mission.
            if self.events_since_fault > IDLE_TICKS_LOGGED and all(
                row[1] == "timer" for row in rows[first + 1 :]
            ):
                del rows[first:]
        elif now == self.computer.power.next_burnout:
            channel = self.computer.power.burn()
            self.injector.destroy(channel)
            self.requirements.violate(
                "R6", f"the overcurrent was left on, and {self.computer.unit_name[channel]} burnt out"
            )
        elif now == self.injector.next_return:
            if record := self.injector.bring_back():
                self.log.add("returned", record.fault.kind, record.fault.target)
                self.requirements.check_return(record)
        elif now == self.requirements.deadline:
            self.requirements.miss_deadline(control.operation)
        elif self.feed and now != self.restart_at:
            self.feed_due = self.feed.fetch(self._exchange)
            if self.feed.as_new():
                self.feed, self.feed_due = None, NEVER
        else:
            self.log.add("restart")
            self._add_totals()
            self.restart_at = NEVER
            self._start()

    def _inject(self, fault: Fault) -> None:
        self.events_since_fault, self.counting_since = 0, fault.time
        record = self.ledger.open(fault)
        if fault.kind in LINK_KINDS:
            self._wake_feed(fault.time + 1).strike(record)
            return
        if fault.target not in CHECKPOINT_MEMORIES and not self._at_rest():
            self.log.add("overlap")
            self.requirements.extend_deadline()
        if bus := self.injector.strike(record, self.control.cycling):
            self.requirements.begin_recovery()
            self._deliver(Event(_OVERCURRENT, bus))
            self._observe()

    def _at_rest(self) -> bool:
        if self.requirements.recovering or self.restart_at != NEVER:
            return False
        standing, in_service = self.ledger.standing, self.computer.in_service
        return not standing or all(fault.channels and not fault.channels & in_service for fault in standing)

    def _deliver(self, event: Event) -> None:
        kind, units, code, value = event
        log, computer = self.log, self.computer
        log.rows.append(
            (log.now, "event", _EVENT_NAMES[kind], computer.unit_name[units], value, computer.code_name[code])
        )
        self._exchange(event)

    def _exchange(self, event: Event) -> None:
        self.events_since_fault += 1
        if not self.events_since_fault % RESTLESS_EVENTS:
            if self.log.now - self.counting_since < RESTLESS_EVENTS * SECOND:
                cause = f"{RESTLESS_EVENTS} events with no new fault, at more than one a second"
                raise FirmwareFailure("R9", f"the firmware never comes to rest: {cause}")
            self.counting_since = self.log.now
        for kind, target, value in exchange(self.firmware, event):
            self._execute(kind, target, value)
        if self.requirements.late and self.control.operation and self.requirements.hopeless():
            raise Abandoned

    def _observe(self) -> None:
        """Log the true state of the hardware, once the firmware has had its say."""
        control = self.control
        state = control.failed_state if self.computer.starved > 1 else control.state()
        if not control.operation and self.requirements.recovering:
            computer = self.computer
            if computer.running == computer.in_service:
                self.requirements.end_recovery()
        if state != self.state:
            self._enter(state)

    def _enter(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self.log.add("state", state)
        if state not in self.control.down_states:
            self.restart_at = NEVER
        elif self.restart_at == NEVER:
            self.restart_at = self.log.now + self.hardware.restart

    def _add_totals(self) -> None:
        self.totals.update(self.computer.totals())
