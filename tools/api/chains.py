"""Solving a Markov model."""

import time as wall_clock
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from ..inputs.arithmetic import Measure, evaluate, with_measurements
from ..inputs.errors import quote
from .arguments import Names, Overrides, PathLike, as_hours, as_names
from .evidence import Evidence
from .models import name_model
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ..estimators.chains.chain import Chain
    from ..estimators.models.catalogue import Model


def markov(
    model: PathLike,
    *,
    time: float | str,
    params: PathLike | None = None,
    labels: PathLike | None = None,
    down: Names = None,
    up: Names = None,
    initial: str | int | None = None,
    rates_per: str | None = None,
    sweep: Mapping[str, str | Sequence[float]] | None = None,
    sensitivity: bool = False,
    design_shares: Sequence[float] = (),
    export: PathLike | None = None,
    plot: PathLike | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Solve a continuous-time Markov model for its availability, reliability and mean time to failure.

    Args:
        model: "published", "as-built", or a file: a CSV with the columns from,to,rate, a TOML chain, or a
            .tra or .drn export.
        time: The mission time.
        params: A file with the model's parameters, or a campaign to take them from.
        labels: A JSON file that gives each label its states.
        down: The states or labels in which the system is down.
        up: The states or labels in which the system is up.
        initial: The state to start in. By default it is the state labelled `init`, or else the file's first.
        rates_per: The unit of the file's rates, such as "s" or "FIT". By default it is the unit that the file
            states, or else per hour.
        sweep: The values to try for each named parameter, or for "time". One name is varied at a time. Give a
            list, or text such as "0:1000:21" (low, high, count).
        sensitivity: Whether to rank the parameters by their effect on the figures.
        design_shares: Shares of design faults for which to solve the published model too.
        export: A .prism or .sm file to which the chain is written in the PRISM language.
        plot: A .png, .svg or .pdf file in which the sweep is drawn.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace the model's parameters, as `--set` gives them.
        report: An .html file to which the result is also written as a page.

    Returns:
        `reliability`, `unreliability`, `unavailability` and `readiness` at `time`; `steady_unavailability`;
        and `mttf`, which is None if it is infinite. `initial`, `up`, `down`, `warnings` and `notes` say what
        was assumed. `sweeps`, `sensitivities` and `design_shares` are there if they were asked for.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    from ..estimators.chains.studies import FIGURES
    from ..estimators.models.catalogue import PUBLISHED
    from ..estimators.models.published import published_chain
    from ..report.results.chains import markov_page

    page = Report(markov, locals())
    export = output_path(export, "--export", (".prism", ".sm"), model)
    plot = output_path(plot, "--plot", PICTURES, model)
    if plot and not sweep:
        raise InputError("--plot", "it draws a sweep; give one too, like --sweep time=0:1000:21")
    evidence = Evidence(campaign)
    question = _Question(
        model,
        params,
        labels,
        overrides,
        as_names(down),
        as_names(up),
        as_hours(time),
        rates_per,
        evidence,
        None if initial is None else str(initial),
    )
    chosen = question.model()
    if design_shares and (chosen.name != PUBLISHED or not all(0 <= share < 1 for share in design_shares)):
        raise InputError("--design-share", "takes shares below 1, like 0.15,0.25, and only for `published`")
    chain = question.chain(chosen)
    started = wall_clock.perf_counter()
    result = {
        "model": chosen.name,
        "states": len(chain.states),
        "time": question.hours,
        **question.solve(chain),
    }
    result["solver_seconds"] = wall_clock.perf_counter() - started
    result |= question.assumptions(chosen, chain)
    for share in design_shares:
        varied = question.started(published_chain(chosen.published_params().with_design_share(share)))
        result.setdefault("design_shares", []).append({"share": share, **question.solve(varied)})
    if sweep:
        result["sweeps"] = {name: question.sweep(name, values, chain) for name, values in sweep.items()}
    if sensitivity:
        result["sensitivities"] = question.sensitivities(chosen, chain)

    def figures(measure: Measure) -> dict[str, float | None]:
        solved = question.solve(question.chain(question.model(measure=measure)))
        return {key: solved[key] for key in (*FIGURES, "readiness_sojourn") if key in solved}

    result |= evidence.carry(figures)
    if export:
        from ..estimators.chains.prism import label_names, to_prism

        write(export, to_prism(chain, chain.down(question.down, question.up)).encode())
        if renamed := [f"{quote(old)} is {new}" for old, new in label_names(chain).items() if old != new]:
            result["notes"].append(
                f"PRISM does not allow some labels' names. In the export, {', '.join(renamed)}."
            )
    if plot:
        from ..report import plots

        write(plot, plots.picture(plots.sweeps, result, plot.suffix))
    given = chosen.published_params().model_dump() if question.is_published else chain.parameters
    is_down = chain.down(question.down, question.up)
    return page.write(result, markov_page, chain, is_down, given, about=page.about_model(chosen))


@dataclass
class _Question:
    """The arguments of one call of `markov`, from which the chain is built again for each variation."""

    name: PathLike
    params: PathLike | None
    labels: PathLike | None
    overrides: Overrides
    down: list[str] | None
    up: list[str] | None
    hours: float
    rates_per: str | None
    evidence: Evidence
    initial: str | None

    @property
    def is_toml(self) -> bool:
        return Path(self.name).suffix.lower() == ".toml"

    @property
    def is_published(self) -> bool:
        return str(self.name).lower() == "published"

    @cached_property
    def arithmetic(self) -> dict[str, tuple[str, Callable[[str], InputError]]]:
        """The parameters that are written as text, each with a function that makes an error at its place."""
        from ..inputs.documents import Document, read_toml

        if not self.is_toml and not self.is_published:
            return {}
        tables = [(read_toml(Path(self.name)), ["parameters"])] if self.is_toml else []
        given = read_toml(Path(self.params)) if self.params and Path(self.params).is_file() else None
        tables.append(((given or Document("--set", {})).override(self.overrides), []))
        written = {}
        for document, place in tables:
            table = document.data.get(place[0]) if place else document.data
            for name, value in table.items() if isinstance(table, dict) else ():
                written[name] = value, partial(document.error, [*place, name])
        return {name: entry for name, entry in written.items() if isinstance(entry[0], str)}

    def model(self, changes: Overrides = None, measure: Measure | None = None) -> "Model":
        overrides = {key.strip().lower(): value for key, value in (self.overrides or {}).items()}
        for name, (text, refusal) in self.arithmetic.items():
            try:
                filled = with_measurements(text, measure or self.evidence.measure)
                if self.is_published or filled != text:
                    overrides[name] = evaluate(filled, {}) if self.is_published else filled
            except ValueError as error:
                raise refusal(str(error)) from None
        return name_model(
            self.name, self.params, self.labels, {**overrides, **(changes or {})}, default_campaign=True
        )

    def chain(self, model: "Model") -> "Chain":
        from ..estimators.chains.assumptions import in_unit

        chain = self.started(model.chain())
        if self.rates_per is None:
            return chain
        if model.name in ("published", "as-built"):
            raise InputError("--rates-per", f"the rates of `{model.name}` are per hour")
        return in_unit(chain, self.rates_per)

    def started(self, chain: "Chain") -> "Chain":
        from ..estimators.chains.assumptions import starting_in

        if self.initial is not None:
            return starting_in(chain, self.initial)
        if chain.initial_source == "several":
            raise InputError(
                chain.source, "label 'init'", "it should name exactly one state; or give --initial"
            )
        return chain

    def assumptions(self, model: "Model", chain: "Chain") -> dict[str, Any]:
        """State what was assumed. Doubtful assumptions go under `warnings`, and again under `notes`."""
        from ..estimators.chains.assumptions import doubts, stated

        down, is_built_in = chain.down(self.down, self.up), chain.initial_source == "model"
        # States that a tool has numbered are not misspelt, but one that nothing leads to may be the start.
        is_numbered = Path(model.name).suffix.lower() in (".tra", ".pexp", ".drn")
        has_names = model.name not in ("published", "as-built") and not is_numbered
        loose_ends = chain.loose_ends(down) if has_names or chain.initial_source == "first" else []
        warnings = doubts(chain, down, is_built_in or self.down is not None or self.up is not None)
        return stated(chain, down) | {
            "warnings": warnings + loose_ends,
            "notes": [*model.notes(), *chain.notes, *(f"Warning: {text}" for text in warnings), *loose_ends],
        }

    def solve(self, chain: "Chain", hours: float | None = None) -> dict[str, Any]:
        from ..estimators.chains.figures import solve
        from ..estimators.models.published import sojourn_readiness

        hours, is_down = self.hours if hours is None else hours, chain.down(self.down, self.up)
        figures = solve(chain, is_down, hours)
        if self.is_published:
            figures["readiness_sojourn"] = sojourn_readiness(chain, is_down, hours)
        return figures

    def sweep(self, name: str, values: str | Sequence[float], chain: "Chain") -> list[dict[str, Any]]:
        from ..estimators.chains.studies import sweep_values

        name = name.strip().lower()
        over_time = name == "time" and name not in chain.parameters
        if isinstance(values, str):
            values = sweep_values(values, as_hours if over_time else float)
        if over_time:
            return [{"value": hours, **self.solve(chain, hours)} for hours in map(as_hours, values)]
        # A setting such as a number of retries must be a whole number.
        settings = [int(value) if abs(value) < 1e15 and value == int(value) else value for value in values]
        return [{"value": value, **self.solve(self.chain(self.model({name: value})))} for value in settings]

    def sensitivities(self, model: "Model", chain: "Chain") -> list[dict[str, Any]]:
        from ..estimators.chains.studies import elasticities, transition_scalers

        def scaled(name: str, value: float, factor: float) -> "Chain":
            return self.chain(self.model({name: value * factor}))

        values = chain.parameters
        if self.is_published:
            values = model.published_params().model_dump()
        elif model.design:
            values = {f"rates.{kind}": rate for kind, rate in model.design.rates.items()}
        scalers = {name: (value, partial(scaled, name, value)) for name, value in values.items()}
        rows = [
            {
                "parameter": name,
                "value": value,
                **elasticities(lambda factor, at=scaler: self.solve(at(factor))),
            }
            for name, (value, scaler) in (scalers or transition_scalers(chain)).items()
            if value
        ]
        # A difference quotient has far fewer sure digits than the figures that it is taken from.
        return sorted(rows, key=lambda row: -round(abs(row["unreliability"] or 0), 6))
