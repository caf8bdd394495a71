"""`extract` at flight rates, and against independent campaigns. It takes some minutes."""

import subprocess
import sys
import tempfile
from pathlib import Path

from fdirlab.tools import api
from timing import at_least, at_most, whole_command

ROOT = Path(__file__).parents[1]
FLIGHT = ROOT / "examples/flight-campaign.toml"
FIGURES = ("steady_unavailability", "mission_unavailability", "unreliability", "mttf", "readiness")
FIRMWARE = ("reference", "mutant:keeps-last-spare", "mutant:ignores-overcurrent")


def flight_rates(folder: Path) -> list[bool]:
    done = whole_command("extract", FLIGHT)
    chain = done.json
    low, high = chain["bounds"]["steady_unavailability"].values()
    detail = f"{chain['steady_unavailability']:.4g}, from {low:.4g} to {high:.4g}; {chain['states']:,} states"
    met = [
        at_most("extract at flight rates, seconds", done.seconds, 60),
        at_most("its bounds on unavailability, relative", chain["precision"], 0.01, detail),
        at_most("extract at the default rates, seconds", whole_command("extract").seconds, 60),
    ]
    subprocess.run(["make", "-sC", ROOT / "hil/c", f"BUILD={folder}"], check=True)
    in_c = api.extract(FLIGHT, firmware=folder / "libfirmware.so")
    met.append(at_most("C against Python, relative", max(abs(in_c[k] / chain[k] - 1) for k in FIGURES), 0))

    # A campaign's mean has a relative variance of at least 1 / (the missions that go down at all).
    missions, precision = 200_000, chain["precision"]
    campaign = whole_command("run", FLIGHT, "--missions", missions, "--jobs", 1)
    fixed = whole_command("run", FLIGHT, "--missions", 1, "--jobs", 1)
    needed = (1.96 / precision) ** 2 / chain["unreliability"]
    seconds = (campaign.seconds - fixed.seconds) / missions * needed
    detail = f"{needed:.2g} missions, {seconds / 3600:.0f} h on one core"
    return [
        *met,
        at_least(
            "time of a campaign of that precision / time of extract", seconds / done.seconds, 1000, detail
        ),
    ]


def against_a_campaign(firmware: str, folder: Path) -> list[bool]:
    """Compare the extracted figures with a campaign's, at the default rates.

    The missions are so long that all fail, so the campaign measures the MTTF directly.
    """
    settings = {"duration": "100000 h"}
    chain = api.extract(firmware=firmware, overrides=settings)
    campaign = api.run(out=folder, missions=200, seed=2, firmware=firmware, overrides=settings)["estimates"]
    met = []
    for key in ("availability", "mttf"):
        low, value, high = (campaign[key][end] for end in ("low", "value", "high"))
        reach = (chain[key] - value) / ((high if chain[key] > value else low) - value)
        shown = [1 - x if key == "availability" else x for x in (chain[key], low, high)]
        detail = "{:.4g} against {:.4g} to {:.4g}".format(shown[0], *sorted(shown[1:]))
        met.append(
            at_most(f"{firmware}: {key}, as a share of the campaign's 95 % interval", reach, 1, detail)
        )
    return met


def main() -> bool:
    with tempfile.TemporaryDirectory() as name:
        met = flight_rates(Path(name))
        for number, firmware in enumerate(FIRMWARE):
            met += against_a_campaign(firmware, Path(name, str(number)))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
