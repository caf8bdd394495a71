from fdirlab.emulator.budget import Clock
from fdirlab.tools.hardware.files import read_campaign
from fdirlab.tools.hardware.firmware import choose_firmware
from fdirlab.tools.search.driving import Driver
from fdirlab.tools.search.moments.branches import from_the_start

ALIKE = """
works = "main | spare"
variables = { main = true, spare = true }
faults.burn = { rate = 1, when = "main", set = { main = false } }
faults.crack = { rate = 1, when = "main", set = { main = false } }
faults.wear = { rate = 1, when = "spare & !main", set = { spare = false } }
requirements.MAIN.never = "!main"
"""


def test_a_branch_goes_on_from_a_state_that_another_has_met_and_past_a_violation(tmp_path):
    (tmp_path / "alike.toml").write_text(ALIKE)
    setup, document = read_campaign(tmp_path / "alike.toml")

    def pairs(start):
        assert start.possible == [("burn", ""), ("crack", "")]
        return [
            [fault.kind for fault in sequence]
            for first in start.possible
            for sequence in start.after(first).after(("wear", ""), last=True).sequences
        ]

    driver = Driver(setup.testbed(), choose_firmware(setup, document, None), None, Clock())
    found = from_the_start(setup.testbed(), driver, pairs)
    assert found == [["burn", "wear"], ["crack", "wear"]]
