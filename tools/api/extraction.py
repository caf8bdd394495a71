"""Extracting the chain that firmware implements."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import FirmwareSource, Overrides, PathLike, as_clock, as_hours, as_jobs, as_path, with_flags
from .explorations import as_folder, deterministic
from .outputs import output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ...hil import LoadedFirmware
    from ..campaign.setup import Campaign
    from ..estimators.chains.chain import Chain
    from ..extract.extraction import Extraction
    from ..search.curable import Counters

DEFAULT_BUDGET, MAX_BUDGET = 40_000, 5_000_000
SCENARIOS = "violations"


def extract(
    file: PathLike | None = None,
    *,
    out: PathLike | None = None,
    scenarios: PathLike | None = None,
    time: float | str | None = None,
    precision: float = 0.01,
    budget: int = DEFAULT_BUDGET,
    model: PathLike = "as-built",
    recommend: bool = False,
    candidates: Mapping[str, Sequence[Any]] | None = None,
    jobs: int | None = None,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    policy: str | None = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    time_limit: float | str | None = None,
) -> dict[str, Any]:
    """Extract the Markov chain that the firmware implements at a campaign's fault rates, and solve it.

    Args:
        file: A campaign file, which gives the rates and settings. Without one, the default campaign is used.
        out: A .toml file to which the chain is written, in a form that `markov` reads.
        scenarios: The folder for a minimal scenario of each violation. By default it is `violations` beside
            `out`.
        time: The mission time. By default it is the campaign's duration.
        precision: The relative precision wanted of the unavailability and the MTTF, from 0.0001 to 1.
        budget: The most fault recoveries to simulate.
        model: The assumed model with which the chain is compared, named as for `markov`.
        recommend: Whether to try other checkpoint periods, retries and spares too, and recommend the best.
            This needs a built-in computer.
        candidates: The values to try for keys of [limits] and [hardware], such as
            `{"limits.retries": [1, 5]}`. It implies `recommend`.
        jobs: The number of worker processes. By default there is one for each core.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        spacecraft: The description of your own hardware, in place of a built-in computer.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        report: An .html file to which the result is also written as a page.
        progress: Called with the number of simulations done and the budget, and then with the number of
            trials done and in all.
        time_limit: When to stop simulating, with wider bounds: a number of seconds, or text such as "5 min".

    Returns:
        The figures of `markov`, and `availability`, with their `bounds`. `precise` says whether the precision
        was reached, and `exact` whether the chain is exact. `rests` counts the stable states that were
        searched, and `flights` the excursions that were simulated from them. `rests_cut` and `cut_rate` say
        how much was truncated. `requirements_broken` names the requirements that were violated on the way.
        `violations` has a minimal case of each, and `counters` names what kept the firmware's states apart.
        `assumed` holds the assumed model's figures, and `differences` says where the two chains differ.
        `model` is the file that was written, and `recommendation` is there if it was asked for.

    Raises:
        InputError: A file or an argument cannot be used, `out` is a file that `extract` did not write, or the
            firmware is not deterministic.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ...emulator import HOUR
    from ..extract.extraction import extract_chain
    from ..extract.model_file import to_toml
    from ..hardware.files import read_campaign
    from ..hardware.firmware import choose_firmware
    from ..report.results.extraction import extraction_page

    page = Report(extract, locals())
    if not 1e-4 <= precision <= 1:
        raise InputError(
            "--precision", f"should be a share between 0.0001 and 1, like 0.01, not {precision:g}"
        )
    if not 1 <= budget <= MAX_BUDGET:
        raise InputError("--budget", f"should be between 1 and {MAX_BUDGET:,} simulations, not {budget}")
    out, jobs, clock = _model_path(out, file), as_jobs(jobs), as_clock(time_limit)
    given = with_flags(overrides, computer=computer or None, spacecraft=spacecraft, policy=policy)
    config, document = read_campaign(as_path(file), given)
    config.check_extractable(document)
    hours = config.duration / HOUR if time is None else as_hours(time)
    if not 1e-3 <= hours <= 1e9:
        raise InputError("--time", "should be between 3.6 s and 1e9 h")
    testbed = config.testbed()
    if (recommend or candidates) and not testbed.about["computer"]:
        raise InputError(
            "--recommend", "it varies a built-in computer's settings; use --set parameters.NAME=VALUE"
        )
    if (recommend or candidates) and time_limit is not None:
        raise InputError("--time-limit", "settings can be compared only at one budget; give --budget instead")
    compare = _comparer(config, model, hours)
    with closing(choose_firmware(config, document, firmware)) as loaded, deterministic(loaded):
        sweep = _sweeper(file, given, config, candidates or {}) if recommend or candidates else None

        written: list[str] = []

        def save(chain: "Chain", notes: Sequence[str] = ("It was not solved, and has no bounds.",)) -> None:
            about = (
                f"Firmware: {loaded.name}, SHA-256 {loaded.sha256}",
                f"Rates are per hour, for {document.source} on {testbed.title}.",
                *notes,
            )
            if out and (content := to_toml(chain, about)):
                write(out, content)
                written.append(str(out))

        tell = progress or (lambda done, total: None)
        found = extract_chain(config, loaded, hours, precision, budget, tell, save, clock)
        result = {
            **testbed.about,
            "firmware": {"name": loaded.name, "sha256": loaded.sha256},
            **found.result,
            **compare(found),
        }
        counters, result["violations"] = _findings(
            config, loaded, found, as_folder(scenarios) or (out and out.parent / SCENARIOS)
        )
        result["counters"] = list(counters.names)
        result["notes"] += [counters.advice()] if counters.names else []
        save(found.chain, result["notes"])
        result["model"] = next(iter(written), None)
        if out and not written:
            result["notes"].append(f"The chain is too large for a TOML file, so {out} was not written.")
        if sweep:
            result["recommendation"] = sweep(loaded, found.result, (hours, precision, budget), jobs, progress)
    return page.write(result, extraction_page, found.chain, about=page.about(config, loaded))


def _findings(
    config: "Campaign", firmware: "LoadedFirmware", found: "Extraction", folder: Path | None
) -> tuple["Counters", list[dict[str, Any]]]:
    """Find the counts that made the chain imprecise, if any, and shrink each violation."""
    from ...emulator.budget import Clock
    from ..campaign.simulation import guarded
    from ..search.curable import Counters, find_counters
    from ..search.findings import MOST_EXAMPLES, Finding, minimal_violations

    testbed = config.testbed()
    findings = [Finding(case.faults, case.duration, name) for name, case in found.violations.items()]
    with guarded(config):
        counters = (
            Counters() if found.result["precise"] else find_counters(testbed, testbed.factory(firmware))
        )
        return counters, list(minimal_violations(findings, testbed, firmware, folder, Clock(), MOST_EXAMPLES))


def _model_path(out: PathLike | None, file: PathLike | None) -> Path | None:
    from ..extract.model_file import HEADING

    path = output_path(out, "--out", (".toml",), file)
    if path and path.exists():
        with path.open("rb") as held:
            if held.read(len(HEADING)) != HEADING.encode():
                raise InputError(
                    "--out", path, "this is not an extracted chain, and is kept; give another name"
                )
    return path


def _comparer(config: "Campaign", name: PathLike, hours: float) -> Callable[["Extraction"], dict[str, Any]]:
    """Return a function that compares an extracted chain with the assumed model.

    The model is read first, so that a mistake in it does not waste a search.
    """
    from ..estimators.chains.figures import solve_with_means
    from ..estimators.models.catalogue import AS_BUILT, PUBLISHED, Model
    from ..estimators.models.design import Design
    from ..extract.differences import differences

    built_in = str(name).lower() in (AS_BUILT, PUBLISHED)
    if built_in and not config.testbed().about["computer"]:
        if str(name).lower() == PUBLISHED:
            raise InputError(
                "--model", "the published chain describes the dual computer; name your own chain"
            )
        return lambda found: {"assumed": None, "differences": []}
    model = Model(str(name).lower(), design=Design(**config.design())) if built_in else Model(str(name))
    chain = model.chain()
    assumed = {"model": model.name, **solve_with_means(chain, hours), "notes": model.notes()}

    def compare(found: "Extraction") -> dict[str, Any]:
        rows = differences(found.search, found.chain, chain, hours, config.validation.margin)
        return {"assumed": assumed, "differences": rows}

    return compare


def _sweeper(
    file: PathLike | None,
    given: Mapping[str, Any],
    config: "Campaign",
    chosen: Mapping[str, Sequence[Any]],
) -> Callable[..., dict[str, Any]]:
    from ..extract.recommendation import CANDIDATES, RETRIES, recommend
    from ..extract.trials import run_trials
    from ..hardware.files import read_campaign

    def changed(changes: Mapping[str, Any]) -> "Campaign":
        return read_campaign(as_path(file), {**given, **changes})[0]

    def spelt(config: "Campaign", key: str) -> Any:
        table, _, name = key.partition(".")
        if table not in ("limits", "hardware"):
            raise InputError("--try", key, "only keys of [limits] and [hardware] can be tried")
        return config.storable()[table][name]

    usual = CANDIDATES if config.testbed().about["computer"] == "dual" else {RETRIES: CANDIDATES[RETRIES]}
    candidates = {
        key: list(dict.fromkeys(spelt(changed({key: value}), key) for value in values))
        for key, values in (usual | {key.strip().lower(): values for key, values in chosen.items()}).items()
    }
    current = {key: spelt(config, key) for key in candidates}

    def sweep(
        firmware: "LoadedFirmware",
        base: dict[str, Any],
        task: tuple[float, float, int],
        jobs: int,
        progress: Callable[[int, int], None] | None,
    ) -> dict[str, Any]:
        def evaluate(changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
            return run_trials([changed(change) for change in changes], firmware, task, jobs, progress)

        return recommend(current, base, candidates, evaluate)

    return sweep
