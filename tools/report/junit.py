"""Results as JUnit XML, for a CI server: a test case for each requirement."""

import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..inputs.errors import counted
from .terms import waiver_sentence

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def campaign_xml(result: dict[str, Any]) -> bytes:
    suite = _suite("fdirlab.run", result, ("missions", "faults", "seed", "digest"))
    if result["validation"]["model"]:
        _add_validation(suite, result)
    if (serial := result["serial"]) and serial["deadline_us"]:
        case = _add(suite, "testcase", classname="fdirlab.run", name="The board answers within its deadline")
        if serial["late"]:
            times = (
                f"The deadline is {serial['deadline_us']:,} µs; the longest took {serial['longest_us']:,} µs."
            )
            _fail(case, "late", f"{serial['late']:,} answers were late", times)
    return _document(suite)


def _add_validation(suite: Element, result: dict[str, Any]) -> None:
    case = _add(suite, "testcase", classname="fdirlab.run", name="The log agrees with the as-built model")
    if result["set_aside"]:
        _add(case, "skipped", message=f"set aside by --policy any; the verdict is {result['verdict']}")
    elif result["verdict"] == "departs":
        note = "This is a rule of the published policy, which --policy any sets aside."
        causes = "\n".join([*(row["cause"] for row in result["departures"]), note])
        _fail(case, "departs", result["reason"], causes)
    elif result["verdict"] != "agrees":
        _add(case, "skipped", message=f"inconclusive: {result['reason']}")


def exploration_xml(result: dict[str, Any]) -> bytes:
    suite = _suite("fdirlab.explore", result, ("verdict", "proved", "depth", "sequences", "states"))
    case = _add(suite, "testcase", classname="fdirlab.explore", name="Every depth asked for was explored")
    if not result["complete"]:
        _add(case, "skipped", message=f"it stopped at depth {result['depth']}")
    return _document(suite)


def check_xml(result: dict[str, Any]) -> bytes:
    suite = _suite("fdirlab.check", result, ("verdict", "proved", "depth", "sequences", "states"))
    for stage in result["stages"]:
        case = _add(
            suite, "testcase", classname="fdirlab.check", name=f"Stage {stage['name']} ran to its end"
        )
        if not (stage["passed"] and stage["complete"]):
            stopped = "it stopped at a violation" if stage["passed"] is False else stage["covered"]
            _add(case, "skipped", message=stopped)
    return _document(suite)


def _suite(name: str, result: dict[str, Any], facts: tuple[str, ...]) -> Element:
    suite = Element("testsuite", name=name)
    properties = SubElement(suite, "properties")
    hardware = "spacecraft" if result["spacecraft"] else "computer"
    about = {hardware: result[hardware], "firmware": result["firmware"]["name"], "policy": result["policy"]}
    for key, value in (about | {key: result[key] for key in facts}).items():
        _add(properties, "property", name=key, value=str(value))
    waivers = {waiver["requirement"]: waiver for waiver in result["waivers"]}
    for requirement, title in result["requirements"].items():
        case = _add(suite, "testcase", classname=name, name=f"{requirement}: {title}")
        found = [item for item in result["violations"] if item["requirement"] == requirement]
        if found:
            count = result["violation_counts"][requirement]
            message = f"broken {counted(count, 'time')}; first: {found[0]['cause']}"
            _fail(case, requirement, message, "\n".join(map(_reproduction, found)))
        elif requirement in waivers:
            _add(case, "skipped", message=waiver_sentence(waivers[requirement]))
        elif requirement in result["untested"]:
            _add(case, "skipped", message="no fault here could put it to the test")
    return suite


def _reproduction(violation: dict[str, Any]) -> str:
    ways = (violation.get("scenario") and f"scenario: {violation['scenario']}", violation.get("replay"))
    return "\n  ".join(filter(None, (violation["cause"], *ways)))


def _fail(case: Element, kind: str, message: str, details: str) -> None:
    """Add a failure. Some CI servers show only its body, so that repeats the message."""
    _add(case, "failure", f"{message}\n{details}".rstrip(), message=message, type=kind)


def _add(parent: Element, tag: str, text: str = "", **attributes: str) -> Element:
    element = SubElement(parent, tag, {key: _NOT_IN_XML.sub(" ", value) for key, value in attributes.items()})
    element.text = _NOT_IN_XML.sub(" ", text) or None
    return element


def _document(suite: Element) -> bytes:
    for key, path in (
        ("tests", "testcase"),
        ("failures", "*/failure"),
        ("errors", "*/error"),
        ("skipped", "*/skipped"),
    ):
        suite.set(key, str(len(suite.findall(path))))
    root = Element("testsuites")
    root.append(suite)
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
