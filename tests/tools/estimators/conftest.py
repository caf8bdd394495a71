import os
import re
import shutil
import subprocess
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pytest
from fdirlab.tools import api


class Condition(NamedTuple):
    """As a SYSTEM file has it, and as a plain function of the set of sound units."""

    text: str
    holds: object


def _condition(random, units, depth, negation):
    if depth == 0 or random.random() < 0.15:
        unit = random.choice(units)
        return Condition(unit, lambda sound: unit in sound)
    kind = random.choice(["&", "|", "atleast", *["!"] * negation])
    drawn = [_condition(random, units, depth - 1, negation) for _ in range(random.randint(2, 3))]
    parts = list({part.text: part for part in drawn}.values())
    if kind == "!" or len(parts) == 1:
        inverted = kind == "!"
        return Condition("!" * inverted + parts[0].text, lambda sound: parts[0].holds(sound) != inverted)
    least = {"&": len(parts), "|": 1}.get(kind) or random.randint(1, len(parts))
    texts = [part.text for part in parts]
    text = f"atleast({least}, {', '.join(texts)})" if kind == "atleast" else f"({f' {kind} '.join(texts)})"
    return Condition(text, lambda sound: sum(part.holds(sound) for part in parts) >= least)


@pytest.fixture
def random_condition():
    return _condition


@pytest.fixture
def outcomes():
    """Every set of failed events, with its probability."""

    def each(chances):
        for states in product((False, True), repeat=len(chances)):
            failed, chance = frozenset(name for name, s in zip(chances, states, strict=True) if s), 1.0
            for name, q in chances.items():
                chance *= q if name in failed else 1 - q
            yield failed, chance

    return each


@pytest.fixture
def write(tmp_path):
    def save(text, name="system.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def scram():
    """SCRAM's probability of the top event of a file, or of a list of files, to its six digits."""
    if not shutil.which("scram") and not os.environ.get("CI"):
        pytest.skip("scram is not installed")

    def probability(path, hours=8760):
        options = ["--probability", "true", "--ccf", "true", "--mission-time", str(hours)]
        paths = path if isinstance(path, list) else [path]
        done = subprocess.run(["scram", *options, *paths], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', done.stdout)[1])

    return probability


@pytest.fixture(scope="session")
def latchup_campaign(tmp_path_factory, examples) -> Path:
    folder = tmp_path_factory.mktemp("latchup") / "campaign"
    api.run(examples / "latchup-campaign.toml", out=folder, jobs=1)
    return folder
