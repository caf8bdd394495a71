"""Small spacecraft with logic, from a seed: about a third each that one fault breaks, two do, and two do not.

Drafts are sorted by a quick search with faults on whole seconds only. That leaves the last word to the fine
grid, and lets through the designs that only a fault between two seconds breaks.
"""

from contextlib import suppress
from dataclasses import dataclass

from blueprint import MS, SECOND, Blueprint
from brute_force import COARSE, BruteForce, TooLarge
from families import Dice, bare, breaker, heater, spares, tangle

# Their number shares no factor with that of the aims, so that each family meets each aim.
FAMILIES = (spares, tangle, breaker, spares, heater, tangle, spares, bare)
AIMS = (1, 2, None)
MOST_DRAFTS = 40
MOST_COARSE_STATES = 700
LONGEST_DEADLINE = 25 * SECOND
# The true worst case is often that of whole seconds, or a microsecond short of a second more.
SHORT = (-SECOND, -MS, -1)
ENOUGH = (0, 0, 0, 1, SECOND - MS, SECOND - 1, SECOND, 2 * SECOND)


@dataclass(frozen=True)
class Design:
    family: str
    blueprint: Blueprint
    logic: type

    @property
    def text(self):
        return self.blueprint.toml()


def design(seed):
    dice, family = Dice(seed), FAMILIES[seed % len(FAMILIES)]
    aim = 0 if dice.maybe(0.04) else AIMS[seed % len(AIMS)]
    drafts = 0
    while True:
        blueprint, logic = family(dice)
        drafts += 1
        with suppress(TooLarge):
            if _set_deadlines(dice, blueprint, logic, aim) == aim or drafts > MOST_DRAFTS:
                return Design(family.__name__, blueprint, logic)


def _set_deadlines(dice, blueprint, logic, aim):
    """Put each deadline near a worst case that suits the aim. Give the fewest faults that then break it."""
    blueprint.deadlines = dict.fromkeys(blueprint.clears, LONGEST_DEADLINE)
    survey = BruteForce(blueprint, logic, 2 if aim is None else aim, COARSE, MOST_COARSE_STATES)
    breach = survey.run()
    fewest = breach.faults if breach else None
    for place, name in enumerate(blueprint.clears if survey.longest else ()):
        worst = [longest[place] for longest in survey.longest]
        if aim is None or breach:
            deadline = worst[-1] + dice.choice(ENOUGH)
        elif aim and dice.maybe():
            deadline = worst[-2] + dice.choice(ENOUGH)
        else:
            deadline = worst[-1] + dice.choice(SHORT)
        blueprint.deadlines[name] = deadline = max(deadline, MS)
        late = [faults for faults, held in enumerate(worst) if held > deadline]
        if late and (fewest is None or late[0] < fewest):
            fewest = late[0]
    return fewest
