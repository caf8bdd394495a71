from xml.etree import ElementTree

from fdirlab.tools import api
from fdirlab.tools.report.junit import campaign_xml


def test_every_failure_has_its_message_in_its_body(tmp_path):
    result = api.run(out=tmp_path, missions=2, jobs=1) | {
        "verdict": "departs",
        "reason": "too many rollbacks",
        "departures": [],
        "serial": {"deadline_us": 100, "late": 3, "longest_us": 2500},
        "violations": [{"requirement": "R2", "cause": "a cause"}],
        "violation_counts": {"R2": 7},
    }
    bodies = [failure.text for failure in ElementTree.fromstring(campaign_xml(result)).iter("failure")]
    assert bodies == [
        "broken 7 times; first: a cause\na cause",
        "too many rollbacks\nThis is a rule of the published policy, which --policy any sets aside.",
        "3 answers were late\nThe deadline is 100 µs; the longest took 2,500 µs.",
    ]
