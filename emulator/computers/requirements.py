"""The numbered requirements, checked against ground truth as a mission runs."""

from collections import Counter

from ..clock import NEVER, SECOND
from ..plant import Abandoned
from ..port import FIRMWARE_REQUIREMENTS, FirmwareFailure
from .computer import Computer
from .ledger import Record
from .settings import Limits

REQUIREMENTS = {
    "R1": "No wrong output follows a single detectable fault",
    "R2": "No healthy or curable processor is excluded, and no sound comparator is masked",
    "R3": "No spare region is spent on an undamaged channel",
    "R4": "Every recovery ends within the deadline",
    "R5": "A fault that keeps returning is isolated at the repeat limit",
    "R6": "An overcurrent is cleared before it does damage",
    **FIRMWARE_REQUIREMENTS,
    "R10": "A measurement that keeps failing its checks is kept out of the fit",
    "R11": "No spare sensor is spent, and safe mode is not entered, without an alarm",
    "R12": "The sensors' packets get through while a path can carry them",
    "R13": "A mismatch is retried as often as the settings say before it is taken for a failure",
    "R14": "The checkpoint period is divided by the repeat count",
    "R15": "Safe mode is not entered while a zenith angle can be had",
    "R16": "A measurement that can be had is not left out of the fit",
    "R17": "The firmware does not keep going back to a dead path",
    "R18": "No spare is spent on a sound sensor when the checks named another",
    "R19": "The checkpoint period is restored once failures have stopped",
    "R20": "Safe mode is entered once no zenith angle is left",
    "R21": "A fault code that names a channel is trusted either always or never",
    "R22": "A machine is resynchronised as often as the settings say before it is dropped",
    "R23": "A faulty sensor that the checks keep naming is reset, and replaced if it has a spare",
    "R24": "No spare sensor is spent on one brief fault",
}
"""The title of each requirement on a built-in computer's firmware, by its number."""
PUBLISHED_ONLY = ("R13", "R14", "R19", "R20", "R21", "R22", "R23", "R24")
"""The policy `any` sets these aside, and asks less in R3, R4, R5 and R18."""
TITLES_UNDER_ANY = {"R5": "A fault that keeps returning is isolated, if another processor can serve"}
POLICY_NOTE = " (a rule of the published policy, which --policy any sets aside)"

MOST_RETURNS = 32
"""Of one recurring fault, under the policy `any`. It is about three times the highest `repeat_limit`."""
MOST_RETURNS_IN_LAST = 1000
"""The last processor is followed through so many, if the ground does not restart the computer first."""

TRANSIENT = ("upset", "multibit", "discharge")
_LASTING = ("config", "damage", "software", "recurring")
_ROWS_OF_A_HOPELESS_RECOVERY = 200


class Requirements:
    """Checks the requirements that every built-in computer has."""

    can_reprogram = False

    def __init__(self, computer: Computer, limits: Limits) -> None:
        self.computer = computer
        self.limits = limits
        self.log = computer.ledger.log
        self.recovering = False
        self.began_at = self.first_row = 0
        self.deadline = NEVER
        self.restore_by = NEVER
        """When a checkpoint period that a recovery has changed is to be as it was."""
        self.late = False
        self.lone = False
        """Whether the recovery under way is the first attempt at one fault, with no other about."""
        self.overlap_row = 0
        """Where in the log a fault last came on top of another."""
        self.returns: Counter[Record] = Counter()
        self.company: dict[Record, set[Record]] = {}
        """For each recurring fault, all faults that were present at an attempt to cure it."""
        self.published = limits.policy == "published"
        self.nursed = 0
        """The returns past the repeat limit in the last processor. The first calls for a restart."""

    def violate(self, requirement: str, cause: str) -> None:
        self.log.violate(requirement, cause)

    def violate_unless(self, excusable: bool, requirement: str, cause: str) -> None:
        """Log a violation, unless it is `excusable` and the policy is not the published one."""
        if self.published or not excusable:
            self.violate(requirement, cause + POLICY_NOTE * excusable)

    def check_wrong_output(self) -> None:
        """Judge a wrong output by R1.

        Comparison cannot see every combination of faults, nor one that spoils all its channels alike.
        """
        computer, faults = self.computer, self._in_service()
        if len(faults) != 1 or faults[0].fault.kind == "discharge":
            return
        if self.was_unwatched(faults[0]):
            return
        # Channels that were excluded for no fault of theirs should have been there to compare with.
        needlessly_few = len(computer.ledger.standing) == 1 and self.limits.retries
        if (computer.everything if needlessly_few else computer.in_service) & ~faults[0].channels:
            self.violate("R1", f"a wrong output got out after one fault: {describe(faults)}")

    def was_unwatched(self, record: Record) -> bool:
        """Say whether a fault struck while an operation had stopped the channels that would show it."""
        return False

    def last_processor(self) -> int:
        """Return the channels of the last processor if only one is left, or else 0."""
        return 0

    def is_past_cure(self) -> bool:
        """Say whether the last processor has a fault that no command removes, as firmware sees it."""
        return False

    def _in_service(self) -> list[Record]:
        """The standing faults, but for those in excluded channels."""
        computer = self.computer
        return [r for r in computer.ledger.standing if not r.channels or r.channels & computer.in_service]

    def check_health(self, unit: str, faults: list[Record]) -> bool:
        """Say whether an exclusion has a lasting fault behind it, and log a violation of R2 if not."""
        if not faults:
            self.violate("R2", f"healthy {unit} was excluded")
        elif all(record.fault.kind in TRANSIENT for record in faults):
            self.violate("R2", f"healthy {unit} was excluded for a transient: {describe(faults)}")
        else:
            return True
        return False

    def check_return(self, record: Record) -> None:
        """Judge the return of a recurring fault by R5.

        Other faults blur the fault code, so each of them earns the firmware a fresh set of attempts.
        """
        self.extend_deadline()
        company, exact = len(self.company[record]), self.published and "R5" not in self.log.waived
        due = (self.limits.repeat_limit + 1) * company
        if not exact and self.returns[record] >= due and self.last_processor():
            self._nurse(record)
            return
        returns = self.returns[record] = self.returns[record] + 1
        cause = f"{describe([record])} returned {returns} times and was never excluded"
        gap = (self.log.now - record.fault.time) // returns
        if self.can_reprogram and 2 * gap > self.limits.quiet_time:
            cause += f"; it returns about every {gap / SECOND:.0f} s, so `quiet_time` may be too short"
        if returns > (due if exact else MOST_RETURNS * company):
            raise FirmwareFailure("R5", cause)
        if self.published and returns == due + 1:
            self.violate("R5", cause)

    def _nurse(self, record: Record) -> None:
        if self.published and not self.nursed:
            self.violate("R5", f"{describe([record])} keeps returning, and was never excluded")
        self.nursed += 1
        if self.nursed > MOST_RETURNS_IN_LAST:
            raise Abandoned

    def check_retries(self, requirement: str, alarm: str, retry: str, verdict: str) -> None:
        """Judge how often `retry` was sent between the event `alarm` and the action `verdict`.

        Only a lone fault's first failure is judged, since further faults blur the count.
        """
        if not (self.published and self.lone and self.log.rows[self.first_row][2] == alarm):
            return
        if (retries := self.sent(retry)) != self.limits.retries:
            cause = f"the {verdict} came after {retries} × {retry}, and `retries` is {self.limits.retries}"
            self.violate(requirement, f"{cause}: {describe(self.computer.ledger.standing)}")

    def sent(self, action: str) -> int:
        """Count the commands of one kind in the recovery under way."""
        return [row[2] for row in self.log.rows[self.first_row :]].count(action)

    def note_attempt(self) -> None:
        standing = self.computer.ledger.standing
        for record in standing:
            if record.fault.kind == "recurring":
                self.company.setdefault(record, set()).update(standing)

    def begin_recovery(self) -> None:
        if self.recovering:
            return
        self.recovering = True
        self.began_at, self.first_row = self.log.now, len(self.log.rows)
        self.deadline = self.log.now + self.limits.recovery_deadline * (len(self._in_service()) or 1)
        self.lone = len(self.computer.ledger.standing) == 1

    def extend_deadline(self) -> None:
        """Allow a further fault in a recovery a deadline of its own."""
        self.lone, self.overlap_row = False, len(self.log.rows)
        if self.deadline != NEVER:
            self.deadline += self.limits.recovery_deadline

    def end_recovery(self) -> None:
        self.recovering = self.late = False
        self.deadline = NEVER

    def miss_deadline(self, operation: str) -> None:
        self.deadline, self.late = NEVER, self.published or not self.is_past_cure()
        faults = self._in_service()
        sent = Counter(name for _, event, name, *_ in self.log.rows[self.first_row :] if event == "action")
        actions = ", ".join(f"{count} × {action}" for action, count in sent.items()) or "no command"
        if operation and sent[operation] <= max(self.limits.retries, 2):
            actions += (
                f", and the {operation} was still under way: the hardware may be too slow for the deadline"
            )
        elif self.can_reprogram and not sent["reprogram"] and any(r.fault.kind in _LASTING for r in faults):
            actions += " and never reprogrammed"
        waited = (self.log.now - self.began_at) / SECOND
        cause = f"no recovery within {waited:g} s of {describe(faults)}; the firmware sent {actions}"
        self.violate_unless(self.is_past_cure(), "R4", cause)

    def miss_restoration(self) -> None:
        """Act when the time `restore_by` has come. Only requirements that set it need this."""
        raise NotImplementedError

    def hopeless(self) -> bool:
        """Say whether a late recovery has gone round so often that the mission is not worth following."""
        rows = len(self.log.rows) - max(self.first_row, self.overlap_row)
        return self.late and rows > _ROWS_OF_A_HOPELESS_RECOVERY

    def memory(self) -> tuple[int, ...]:
        """Return what later checks will depend on, beside the faults and the deadline."""
        return (self.published and self.recovering and self.lone and 1 + self.sent("resynchronise"),)


def describe(records: list[Record]) -> str:
    return (
        " and ".join(f"{record.fault.kind} fault in {record.fault.target}" for record in records)
        or "no fault"
    )
