"""Holds the search to the brute force, and both to plain stepping."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from brute_force import BruteForce
from fdirlab.tools import api

DEPTHS = (1, 2)
US_PER_HOUR = 3_600_000_000


@dataclass
class Comparison:
    verdict: str
    false_proofs: list[str] = field(default_factory=list)
    false_violations: list[str] = field(default_factory=list)
    between_points: bool = False
    """Whether the search has a true violation that the brute force's grid misses."""


class Trial:
    """One design, with its files in a folder and the fewest faults that the brute force needs to break it."""

    def __init__(self, design, folder, most_faults=DEPTHS[-1]):
        self.design, self.folder, self.file = design, folder, folder / "craft.toml"
        self.file.write_text(design.text)
        self.breach = BruteForce(design.blueprint, design.logic, most_faults, events_anywhere=False).run()

    def broken_within(self, faults):
        return self.breach is not None and (faults == "any" or self.breach.faults <= faults)

    def violations(self, scenario):
        """Each requirement that plain stepping breaks, with the time in microseconds."""
        result = api.inject(scenario, firmware=self.design.logic, every_frame=True)
        return [(each["requirement"], round(each["time"] * US_PER_HOUR)) for each in result["violations"]]

    def breach_replays(self):
        scenario = self.folder / "breach.toml"
        scenario.write_text(self.breach.scenario(self.file.name))
        return (self.breach.requirement, self.breach.time) in self.violations(scenario)

    def compare(self, depth):
        out = self.folder / f"depth{depth}"
        result = api.explore(self.file, firmware=self.design.logic, depth=depth, jobs=1, out=out)
        verdict, proved = result["verdict"], result["proved"]
        found = Comparison(verdict)
        if self.broken_within(depth) and verdict != "broken":
            found.false_proofs.append(f"the verdict is {verdict!r}, despite {self.breach}")
        if proved is not None and self.broken_within(proved):
            found.false_proofs.append(f"proved for {proved} faults, despite {self.breach}")
        if (verdict == "broken") != bool(result["violations"]):
            found.false_violations.append(f"{verdict!r}, with {len(result['violations'])} violations")
        for violation in result["violations"]:
            requirement, scenario = violation["requirement"], Path(violation["scenario"])
            if requirement not in dict(self.violations(scenario)):
                found.false_violations.append(f"{scenario.name} does not break {requirement}")
            elif (faults := self.faults_in(scenario)) > depth:
                found.false_violations.append(f"{scenario.name} has {faults} faults")
            elif not self.broken_within(faults):
                found.between_points = True
        return found

    def faults_in(self, scenario):
        scripted = tomllib.loads(scenario.read_text()).get("fault", [])
        return sum(each.get("repeat", 1) for each in scripted if each["kind"] in self.design.blueprint.faults)
