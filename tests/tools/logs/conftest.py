from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def cases():
    """Unless a test says otherwise, a log there holds the history of clean.csv."""
    return Path(__file__).parent / "cases"


@pytest.fixture
def file(tmp_path):
    def write(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def log(file):
    """A log of missions that are each written like "0,up 5,down 9,END"."""

    def write(*missions):
        rows = [f"{number},{row}\n" for number, mission in enumerate(missions) for row in mission.split()]
        return file("mission,time,state\n" + "".join(rows))

    return write


@pytest.fixture(scope="session")
def figures():
    """Every measured number of a result, in one flat table, with -1 for an unknown one."""

    def flatten(result):
        found = {key: result[key] for key in ("missions", "hours", "failed_missions", "time")}
        named = {key: result[key] for key in ("availability", "reliability", "readiness", "mttf")}
        named |= {(rate["from"], rate["to"]): rate for rate in result["rates"]}
        return found | {
            (name, end): -1 if one[end] is None else one[end]
            for name, one in named.items()
            for end in ("value", "low", "high")
        }

    return flatten
