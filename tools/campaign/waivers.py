"""The [waive] table, and what a result says of the policy and the waivers that it was judged under."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from ...emulator.port import FIRMWARE_REQUIREMENTS
from ..inputs.documents import Document, flattened
from ..inputs.errors import quote, suggest

if TYPE_CHECKING:
    from .setup import Setup
    from .testbed import Testbed

MAX_REASON = 1000
_ADDED_LATER = {f"R{number}" for number in range(15, 25)}
"""Than the first release, whose manifests do not list the requirements that were checked."""


def flatten(table: Any) -> Any:
    """Give a table dotted keys in lower case. Anything else is left for pydantic to refuse."""
    if not isinstance(table, dict):
        return table
    return {key.lower(): value for key, value in flattened(table)}


def _reason(text: Any) -> str:
    if not isinstance(text, str) or not text.strip():
        raise ValueError("a waiver needs its reason, as text in quotes")
    if len(text) > MAX_REASON:
        raise ValueError(f"a reason can have at most {MAX_REASON:,} characters")
    return " ".join(text.split())


Waivers = Annotated[
    dict[str, Annotated[str, BeforeValidator(_reason)]],
    BeforeValidator(flatten),
    AfterValidator(lambda table: dict(sorted(table.items()))),
]


def check_waivers(setup: "Setup", document: Document) -> None:
    """Raise InputError unless each waiver names a requirement that can be waived."""
    if not setup.waive:
        return
    wording = setup.testbed().wording
    titles = {**wording.requirements, **wording.set_aside}
    names = {name.lower(): name for name in titles}
    for key in setup.waive:
        if key not in names:
            raise document.error(["waive", key], f"no requirement {quote(key)}; {suggest(key, titles)}")
        if titles[names[key]] in FIRMWARE_REQUIREMENTS.values():
            cause = f"{names[key]} cannot be waived, because a mission cannot go on once it is broken"
            raise document.error(["waive", key], cause)


def terms(testbed: "Testbed", waived: Mapping[str, int | None]) -> dict[str, Any]:
    """Return the keys in which a result states its policy and its waivers.

    `waived` has the waived requirements that were broken, each with a count if that is known.
    """
    return {
        "policy": testbed.setup.policy,
        "set_aside": list(testbed.wording.set_aside),
        "waivers": [
            {
                "requirement": name,
                "title": testbed.wording.requirements[name],
                "reason": reason,
                "broken": name in waived,
                "count": waived.get(name, 0),
            }
            for name, reason in testbed.waivers.items()
        ],
    }


def with_unchecked(untested: Collection[str], names: Iterable[str], manifest: Mapping[str, Any]) -> list[str]:
    """List the untested requirements, with those that did not exist when a campaign was stored."""
    checked = manifest.get("requirements")
    return [
        name
        for name in names
        if name in untested or (name not in checked if isinstance(checked, list) else name in _ADDED_LATER)
    ]
