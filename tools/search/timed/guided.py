"""The guided random search: bursts of faults, each resumed from a run that showed something new.

Rates play no part, so a coincidence of three faults is as likely here as the search cares to make it.
"""

import math
import random
from collections import Counter, deque
from collections.abc import Container, Iterator

from ....emulator import MILLISECOND, SECOND
from ....emulator.budget import Budget, spend
from ....emulator.clock import NEVER
from ....emulator.timed_graph import Chance, TimedGraph
from ...campaign.setup import MAX_DURATION
from .novelty import News, Novelty
from .runs import Run

_BURSTS = (1, 1, 1, 1, 2, 2, 3)
_MOST_AT_ONCE, _MOST_REPEATS = 10, 300
_REPEATS = (2, 3, 4, 5, 6, 9, 17)
_GLANCE, _LOOK, _LONG_LOOK = 8, 50, 1000
"""The steps with nothing new after which a run is left. Now and then a run gets many times as many."""
_TO_A_DEADLINE = 150
"""A deadline that seems so many steps away is always waited for."""
_SHARE = 0.12
"""Of the work: for the run with no fault while it meets new states, and as much for long looks."""
_SCOUTS_STEPS, _STEPS_BEFORE_NEWS, _MOST_MOMENTS = 200, 5, 200
_LONGEST_WAIT = 200
"""In steps, before a fault."""


class Guided:
    """Tries burst after burst, for as long as `work` is iterated."""

    def __init__(
        self, graph: TimedGraph, kinds: Container[str], budget: Budget, seed: int = 1, most_faults: int = 1000
    ) -> None:
        self.graph, self.kinds, self.budget, self.most_faults = graph, kinds, budget, most_faults
        self.dice = random.Random(seed)
        self.violations: list[Run] = []
        self.runs = self.longest = 0
        """The runs so far, and the most faults in one."""
        self.struck = Counter[Chance]()
        self.news_at = 0.0
        """The work that had been spent when something new was last seen."""
        self._moments: list[Run] = []
        """With no fault, at something new and just before it. Each is to be struck once by many faults."""
        self._resets: dict[Chance, None] = {}
        self._curable: set[str] = set()
        """The kinds of fault that have been seen to be possible again in a unit that they had struck."""

    def work(self) -> Iterator[None]:
        """Yield after each run. The budget may raise Spent."""
        start = Run(self.graph, *self.graph.start())
        start.advance(0)
        self.novelty, dice = Novelty(self.graph, start), self.dice
        scout: Run | None = start.copy()
        untried = [*dict.fromkeys(self._chances(start))]
        ways = *[self._few] * 3, *[self._storm] * 2, self._spread, self._repeat
        for_scout = for_long_looks = 0.0
        while True:
            before = self.budget.spent
            if scout and for_scout <= _SHARE * before:
                scout = scout if self._scout(scout) else None
                for_scout += self.budget.spent - before
                continue
            self.runs += 1
            if untried and dice.random() < 0.7:
                self._alone(run := start.copy(), untried.pop(dice.randrange(len(untried))))
            elif self._moments and dice.random() < 0.25:
                self._follow(run := self._moments.pop(dice.randrange(len(self._moments))), self._spread(run))
            elif for_long_looks < _SHARE * before - _LONG_LOOK:
                self._few(run := self.novelty.choose(dice, most_faults=1), most=1)
                self._follow(run, _LONG_LOOK)
                for_long_looks += self.budget.spent - before
            else:
                self._follow(run := self.novelty.choose(dice), dice.choice(ways)(run))
            self._end(run)
            yield

    def _scout(self, run: Run) -> bool:
        """Go on with no fault, and say whether that still meets new states."""
        recent, meets_more = deque[Run](maxlen=_STEPS_BEFORE_NEWS), False
        for _ in range(_SCOUTS_STEPS):
            recent.append(run.copy())
            news = self._step(run, NEVER)
            meets_more |= bool(news)
            if news == News.FACT and len(self._moments) < _MOST_MOMENTS:
                self._moments += [run.copy(), *(each.copy() for each in [*recent][::2])]
        self._end(run)
        return meets_more and not run.broken

    def _alone(self, run: Run, chance: Chance) -> None:
        self._pass(run, 0, NEVER)
        self._strike(run, chance)
        self._follow(run, _LOOK)

    # Each way of striking returns for how many steps with nothing new the run is then to be followed.

    def _few(self, run: Run, most: int = 3) -> int:
        for _ in range(min(self.dice.choice(_BURSTS), most)):
            self._wait(run)
            self._strike(run, self._choose(run))
        return _LOOK if self.dice.random() < 0.3 else _GLANCE

    def _storm(self, run: Run) -> int:
        """Strike many curable faults within a few steps, which tries each pair of them for the price of one.

        A reset often ends it, and then perhaps a fault of any kind, for which the logic may now be unready.
        """
        dice = self.dice
        self._wait(run)
        for _ in range(dice.choice((1, 1, 2, 3))):
            for chance in self._some_curable(run):
                self._strike(run, chance)
                self._pause(run, dice.choice((0, 0, 0, 0, 1)))
            self._pause(run, dice.choice((0, 1, 2, 3, 5, 8)))
        if self._resets and dice.random() < 0.6:
            self._strike(run, dice.choice([*self._resets]))
        if dice.random() < 0.3:
            self._pass(run, dice.randrange(_LOOK), NEVER)
            self._strike(run, self._choose(run))
        return _LOOK

    def _spread(self, run: Run) -> int:
        """Strike faults of many kinds, each in one unit. Most systems are meant to bear that."""
        dice = self.dice
        self._pause(run, dice.choice((0, 0, 1, 2)))
        kinds = [*dict.fromkeys(each.name for each in self._chances(run) if each not in self._resets)]
        for kind in dice.sample(kinds, min(dice.randint(len(kinds) // 3, len(kinds)), _MOST_AT_ONCE)):
            alike = [each for each in self._chances(run) if each.name == kind]
            self._strike(run, dice.choice(alike) if alike else None)
        return _LOOK

    def _repeat(self, run: Run) -> int:
        """Strike some curable faults again and again, evenly spaced. Where one cannot, a like one does."""
        dice = self.dice
        chances, gap = self._some_curable(run), self._any_time(3000 * SECOND, SECOND)
        chances = chances[:1] if dice.random() < 0.5 else chances
        rounds, done = dice.choice(_REPEATS) if chances else 0, 0
        while done < rounds and not run.broken:
            done, counts = done + 1, self.novelty.counts
            self._pass(run, _LONGEST_WAIT, run.now + gap)
            for chance in chances:
                alike = [each for each in self._chances(run) if each.name == chance.name]
                is_itself = chance in alike or len(chances) > 1 or not alike
                self._strike(run, chance if is_itself else dice.choice(alike))
            if self.novelty.counts != counts and done > 2:
                # The logic seems to count these faults, so go on towards its threshold or its wrap.
                rounds = max(rounds, min(2 * done + 2, _MOST_REPEATS))
        return _GLANCE

    def _some_curable(self, run: Run) -> list[Chance]:
        """Choose a few of the faults that have been seen to pass, or else of any. Resets are left out."""
        chances = self._chances(run)
        curable = [each for each in chances if (each.name in self._curable or not each.is_fault)]
        chances = [each for each in curable if each not in self._resets] or curable or chances[:1]
        return self.dice.sample(
            chances, self.dice.randint(min(len(chances), 1), min(len(chances), _MOST_AT_ONCE))
        )

    def _pause(self, run: Run, steps: int) -> None:
        """Take a few steps, with no idle round passed over, and go a part of the way to the next."""
        for _ in range(steps):
            self._step(run, min(run.due.values(), default=0) + 1)
        self._pass(run, 0, NEVER)

    def _wait(self, run: Run) -> None:
        """Let time pass before a fault: hardly any, a few steps, any time, or nearly until a timer."""
        dice = self.dice
        how = dice.random()
        if how < 0.7:
            self._pause(run, dice.choice((0, 0, 0, 1, 1, 2, 3, 5)))
        elif how < 0.8:
            self._pass(run, dice.randrange(dice.choice((10, _LOOK))), NEVER)
        else:
            due = dice.choice([*run.due.values()] or [run.now])
            time = self._any_time(due - run.now)
            self._pass(run, _LONGEST_WAIT, due - time if how < 0.9 else run.now + time)

    def _any_time(self, longest: int, shortest: int = 100 * MILLISECOND) -> int:
        """Draw a time, as likely in any one order of magnitude as in another."""
        return round(math.exp(self.dice.uniform(math.log(shortest), math.log(max(longest, SECOND)))))

    def _pass(self, run: Run, steps: int, until: int) -> None:
        """Go on to a time, or else for so many steps and a part of the way to the next."""
        for _ in range(steps):
            if self._step(run, until) is None:
                break
        room = min(run.due.values(), default=run.now + 8 * SECOND) - run.now
        is_in_reach = run.now < until <= run.now + room or (not run.due and until != NEVER)
        time = until if is_in_reach else run.now + room * self.dice.randrange(1, 8) // 8
        run.advance(max(time // MILLISECOND * MILLISECOND, run.now + 1))

    def _chances(self, run: Run) -> list[Chance]:
        if run.broken or run.now > MAX_DURATION // 2:
            return []
        has_room = run.count + len(run.armed) < self.most_faults
        chances = *run.node.possible, *self.graph.failures
        return [each for each in chances if not each.is_fault or (has_room and each.name in self.kinds)]

    def _choose(self, run: Run) -> Chance | None:
        """Choose a fault or a random event: a reset, one like a recent one, or any. The less tried wins."""
        dice, chances = self.dice, self._chances(run)
        if not chances:
            return None
        how = dice.random()
        if how < 0.15:
            chosen = [each for each in chances if each in self._resets]
        elif how < 0.45 and run.faults:
            recent = dice.choice(run.faults[-2:])
            any_name, any_unit = dice.choice(((True, False), (False, True), (False, False)))
            chosen = [each for each in chances if any_name or each.name == recent.kind]
            chosen = [each for each in chosen if any_unit or each.unit == recent.target]
        elif how < 0.75:
            name = dice.choice([*dict.fromkeys(each.name for each in chances)])
            chosen = [each for each in chances if each.name == name]
        else:
            chosen = chances
        return min((dice.choice(chosen or chances) for _ in range(2)), key=self.struck.__getitem__)

    def _strike(self, run: Run, chance: Chance | None) -> None:
        while not run.node.settled and not run.broken:
            run.advance(run.now + MILLISECOND)  # a fault by chance never strikes before an instant is judged
        if chance is None or chance not in self._chances(run):
            return
        self.struck[chance] += 1
        if chance in self.graph.failures:
            run.armed += (chance,)
            return
        if run.take(chance).halts:
            self._resets[chance] = None
        self._notice(run)

    def _follow(self, run: Run, patience: int) -> None:
        """Go on until nothing new has come for a while. That is longer after news, and if a deadline runs."""
        dice, calm, began, steps = self.dice, 0, run.now, 0
        luck, events_a_step = max(dice.random(), 1e-4), dice.choice((0, 0.01, 0.05))
        stretch = 1 if patience == _LONG_LOOK else luck**-0.5
        while (news := self._step(run, NEVER)) is not None:
            if run.node.events and dice.random() < events_a_step:
                self._pass(run, 0, NEVER)
                self._strike(run, dice.choice(run.node.events) if run.node.events else None)
            calm, steps = 0 if news > News.NODE else calm + 1, steps + 1
            patience = max(patience, _LOOK) if news == News.FACT else patience
            if calm > stretch * patience:
                # A deadline is worth waiting for, and the less often the more steps that seems to take.
                deadlines = [due for slot, due in run.due.items() if slot >= self.graph.first_deadline]
                in_reach = _TO_A_DEADLINE / luck
                if not deadlines or steps * (min(deadlines) - began) > in_reach * (run.now - began):
                    return

    def _step(self, run: Run, until: int) -> News | None:
        """Return what the next instant shows, or None if there is none before that time."""
        spend()
        return self._notice(run) if run.now < MAX_DURATION // 2 and run.step(until) else None

    def _notice(self, run: Run) -> News:
        if (news := self.novelty.notice(run)) > News.NODE:
            self.news_at = self.budget.spent
        return news

    def _end(self, run: Run) -> None:
        self.longest = max(self.longest, run.count)
        struck = {(fault.kind, fault.target) for fault in run.faults}
        again = (*run.node.possible, *self.graph.failures)
        self._curable.update(each.name for each in again if (each.name, each.unit) in struck)
        if run.broken:
            self.violations.append(run)
        spend(len(again) / 4 + 1)
