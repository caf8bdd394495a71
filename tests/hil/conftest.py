import pytest
from fdirlab.tools.campaign.simulation import guarded
from fdirlab.tools.campaign.testbed import Case
from fdirlab.tools.hardware.computers.campaign_file import read_campaign
from fdirlab.tools.hardware.computers.schedule import make_schedule


@pytest.fixture(scope="session")
def fly():
    """The logs of the first missions of the default campaign, without a folder or a report."""

    def logs(firmware, missions, overrides=None):
        config, document = read_campaign(None, overrides)
        schedule = make_schedule(config, document)
        testbed, cases = (
            config.testbed(),
            [Case(schedule.faults(n), schedule.duration) for n in range(missions)],
        )
        with guarded(config):
            return [testbed.simulate(firmware.make, case, str(n)).log.rows for n, case in enumerate(cases)]

    return logs
