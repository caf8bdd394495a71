"""`failing_bits` brings a result of `flip` into a rate."""

import json
import math

import pytest
from fdirlab.tools import api
from fdirlab.tools.api import InputError

CHAIN = """
transitions = [{ from = "up", to = "down", rate = "%s * upsets / 24" }]
parameters = { upsets = 1e-6 }
labels = { init = ["up"], down = ["down"] }
"""


@pytest.fixture(scope="module")
def saved(build, tmp_path_factory):
    folder, elf = (
        tmp_path_factory.mktemp("rates"),
        build("volatile int in = 5, out; void task(void) { out = in; }"),
    )
    for name, precision in {"Exact (1).json": None, "sampled.json": 0.2}.items():
        api.flip(elf, entry="task", output="out", out=folder / name, precision=precision, jobs=1)
    return folder


def bits_in_a_chain(folder, call):
    (folder / "chain.toml").write_text(CHAIN % call)
    return 24e6 / api.markov(folder / "chain.toml", time=1)["mttf"]


def test_a_chain_and_a_system_take_the_mean_failing_bits(saved):
    result = json.loads((saved / "Exact (1).json").read_text())
    bits = sum(result["total"][outcome] for outcome in ("wrong", "trap", "hang")) / result["instructions"]
    assert bits_in_a_chain(saved, "failing_bits('Exact (1).json')") == pytest.approx(bits)
    wrong = sum(result["spaces"][space]["wrong"] for space in ("memory", "code")) / result["instructions"]
    assert bits_in_a_chain(saved, "failing_bits('Exact (1).json', memory, code, wrong)") == pytest.approx(
        wrong
    )
    low, high = (bits_in_a_chain(saved, f"failing_bits(sampled.json, {end})") for end in ("low", "high"))
    assert low < bits < high
    (saved / "system.toml").write_text('works = "cpu"\nparameters.bits = 1\nunits.cpu.rate = "bits * 1e-6"\n')
    given = {"parameters.bits": f"failing_bits('{saved}/Exact (1).json')"}
    tree = api.tree(saved / "system.toml", time=1000, overrides=given)
    assert tree["probability"] == pytest.approx(-math.expm1(-bits * 1e-3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("failing_bits(none.json)", "none.json"),
        ("failing_bits()", "FILE.json"),
        ("failing_bits(sampled.json, memry)", "did you mean 'memory'"),
        ("failing_bits(other.json)", "not a whole result"),
    ],
)
def test_a_wrong_call_is_refused_at_its_place(saved, call, message):
    (saved / "other.json").write_text('{"total": {}, "spaces": []}')
    with pytest.raises(InputError, match=rf"chain\.toml: line 2: transitions\.1\.rate: .*{message}"):
        bits_in_a_chain(saved, call)


def test_a_spacecraft_takes_them_and_its_campaign_keeps_the_number(saved, tmp_path):
    bits = json.loads((saved / "sampled.json").read_text())["mean_failing_bits"]
    text = """# failing_bits(missing.json) in a comment is no call.
works = "!upset"
variables.upset = false
faults.flip = { rate = "%s * 1e-7", set = { upset = true } }
"""
    digests = []
    for number, rate in enumerate(("failing_bits(sampled.json)", bits)):
        (saved / "craft.toml").write_text(text % rate)
        out = tmp_path / str(number)
        digests.append(api.run(saved / "craft.toml", missions=20, out=out, jobs=1)["digest"])
        assert repr(bits) in (out / "spacecraft.toml").read_text()
    assert digests[0] == digests[1]
