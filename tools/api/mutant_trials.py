"""Putting mutants through the checks that any firmware gets."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...emulator.computers.faults import LINK_KINDS
from ...hil import LoadedFirmware, load_firmware
from ..campaign.setup import Campaign
from ..campaign.testbed import Case
from ..explore.exploration import explore_firmware
from ..explore.forks import in_turn_or_forked
from ..hardware.computers.mutants import Mutant
from ..hardware.files import make_schedule, read_campaign
from ..inputs.documents import Document
from .campaigns import run

_LINK_CAMPAIGN = {"missions": 20, "duration": "100 h", "rates": dict.fromkeys(LINK_KINDS, 2e-3)}
"""The default campaign and `explore` both leave the links alone."""


def try_mutants(
    mutants: Mapping[str, type[Mutant]],
    depth: int,
    missions: int | None,
    jobs: int,
    progress: Callable[[int, int], None],
) -> list[dict[str, Any]]:
    read_campaign(None, {} if missions is None else {"missions": missions})
    named, rows = list(mutants.items()), []
    for row in in_turn_or_forked(lambda number: _try(*named[number], depth, missions), len(named), jobs):
        rows.append(row)
        progress(len(rows), len(named))
    return rows


def _try(name: str, mutant: type[Mutant], depth: int, missions: int | None) -> dict[str, Any]:
    settings = {"computer": mutant.computer} | ({} if missions is None else {"missions": missions})
    config, document = read_campaign(None, settings)
    firmware = load_firmware(mutant)
    checks = {
        "campaign": _campaign(config, document, firmware),
        "links": _campaign(*read_campaign(None, settings | _LINK_CAMPAIGN), firmware),
        "validation": None,
        "explore": None,
    }
    if not checks["links"]:
        checks["validation"] = None if checks["campaign"] else _validation(settings, mutant)
        for violation in explore_firmware(config, firmware, depth, stop_at_first=True)["violations"][:1]:
            checks["explore"] = {key: violation[key] for key in ("requirement", "cause", "faults")}
    by = next((check for check, found in checks.items() if found), None)
    mistake = (mutant.__doc__ or "").strip()
    return {
        "name": name,
        "mistake": mistake,
        "computer": mutant.computer,
        "caught": bool(by),
        "by": by,
        **checks,
    }


def _campaign(config: Campaign, document: Document, firmware: LoadedFirmware) -> dict[str, Any] | None:
    """The missions of `run`, up to the first that breaks a requirement."""
    schedule, testbed = make_schedule(config, document), config.testbed()
    for mission in range(schedule.missions):
        case = Case((*schedule.faults(mission),), schedule.duration)
        for _, event, name, _, _, cause in testbed.simulate(firmware.make, case).log.rows:
            if event == "violation":
                return {"requirement": name, "cause": cause, "mission": mission}
    return None


def _validation(settings: dict[str, Any], mutant: type[Mutant]) -> dict[str, Any] | None:
    with tempfile.TemporaryDirectory() as folder:
        result = run(out=Path(folder, "campaign"), jobs=1, firmware=mutant, overrides=settings)
    return {"cause": result["reason"]} if result["verdict"] == "departs" else None
