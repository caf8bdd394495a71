"""Missions on the graph, against plain stepping."""

import re

import pytest
from designs import design
from fdirlab.emulator import SECOND
from fdirlab.hil import load_firmware
from fdirlab.tools.campaign.testbed import Case
from fdirlab.tools.hardware.files import read_campaign


def fitted(craft, seed):
    generated = design(seed)
    text = re.sub(r"rate = 0\.(0001|1)\b", "rate = 60", generated.text).replace("= 0.01", "= 0.3")
    testbed = read_campaign(craft(text))[0].testbed()
    return testbed, testbed.factory(load_firmware(generated.logic))


@pytest.mark.parametrize("most_edges", [100_000, 7])
@pytest.mark.parametrize("seed", range(20))
def test_the_graph_gives_the_log_of_plain_stepping_however_little_it_may_remember(craft, seed, most_edges):
    testbed, make = fitted(craft, seed)
    make.graph.most_edges = most_edges
    make.graph.forget()
    for mission in range(3):
        task = make, Case((), 600 * SECOND), str(mission)
        assert testbed.simulate(*task).log.rows == testbed.simulate(*task, every_frame=True).log.rows
    assert make.graph.learnt and len(make.graph.nodes) <= most_edges + 1


def test_a_warm_graph_needs_no_firmware(examples):
    testbed = read_campaign(examples / "cubesat/campaign.toml")[0].testbed()
    make = testbed.factory(load_firmware(str(examples / "cubesat/logic.py")))
    task = make, Case((), testbed.setup.length), "1"
    first, learnt = testbed.simulate(*task).log.rows, make.graph.learnt
    assert (testbed.simulate(*task).log.rows, make.graph.learnt) == (first, learnt)
    assert sum(row[1] == "fault" for row in first) > 10
