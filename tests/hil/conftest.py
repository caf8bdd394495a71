import pytest
from fdirlab.tools.campaign.config import read_campaign
from fdirlab.tools.campaign.flight import Flights, guarded
from fdirlab.tools.campaign.schedule import make_schedule


@pytest.fixture(scope="session")
def fly():
    """The logs of the first missions of the default campaign, without a folder or a report."""

    def logs(firmware, missions, overrides=None):
        config, document = read_campaign(None, overrides)
        schedule = make_schedule(config, document)
        flights = Flights(config, firmware, schedule.duration)
        with guarded(config):
            return [flights.fly(schedule.faults(n), str(n)).log.rows for n in range(missions)]

    return logs
