"""The design-time estimators against SCRAM and Storm, and at their largest sizes. Exits 1 on a miss.

Needs `scram` on the path, `pip install '.[bench]'`, and FDIRLAB_REFERENCE_DATA. Name some of the
benchmarks to run only those.
"""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain as joined
from itertools import product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

# The peers use one core, so we do too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from fdirlab.tools import api
from fdirlab.tools.estimators.chains.files import read_csv_chain, read_labels
from fdirlab.tools.estimators.chains.sparse.long_run import steady_state
from fdirlab.tools.estimators.models.catalogue import FLIGHT_PARAMS
from timing import at_least, at_most, best_times

COMMAND = Path(sys.executable).with_name("fdirlab")
ACCURACY = 1e-8
GIGABYTE = 1e9


def fastest(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    runs = []
    for _ in range(repeats):
        started, result = time.perf_counter(), work()
        runs.append((time.perf_counter() - started, result))
    return min(runs, key=lambda run: run[0])


def require(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"error: {otherwise}")


def reference(folder: str) -> Path:
    require(os.environ.get("FDIRLAB_REFERENCE_DATA"), "set FDIRLAB_REFERENCE_DATA to the reference cases")
    return Path(os.environ["FDIRLAB_REFERENCE_DATA"], folder)


def output_of(*command: object) -> str:
    return subprocess.run([*map(str, command)], capture_output=True, text=True, check=True).stdout


def trees(_: Path) -> Iterator[bool]:
    """Time the reference trees against SCRAM, from file to probability.

    SCRAM lists no cut set above order 1, and its start-up is taken off.
    """
    require(shutil.which("scram"), "scram is not installed")
    options = ("--bdd", "--probability", "true", "--ccf", "true", "--limit-order", 1, "--mission-time", 8760)
    names = json.loads((reference("trees") / "expected.json").read_text())
    ours = theirs = commands = 0.0
    for path in (reference("trees") / name for name in names):
        seconds, result = fastest(lambda path=path: api.tree(path, time=8760))
        peer_seconds, report = fastest(lambda path=path: output_of("scram", *options, path))
        peer = float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', report)[0])
        require(math.isclose(result["probability"], peer, rel_tol=1e-5), f"SCRAM disagrees on {path}")
        ours, theirs = ours + seconds, theirs + peer_seconds
        commands += fastest(lambda path=path: output_of(COMMAND, "tree", path, "--json"), 1)[0]
    working = theirs - len(names) * fastest(lambda: output_of("scram", "--version"), 10)[0]
    yield at_least(
        "Reference trees, SCRAM's time / fdirlab's", working / ours, 1, f"{working:.2f} s, {ours:.2f} s"
    )
    print(
        f"     with a new process for each tree: {theirs / commands:.3g} [{theirs:.2f} s, {commands:.2f} s]"
    )


def storm_model(exported: Path) -> Any:
    """Build a Storm model from fdirlab's PRISM export, which checks the export too."""
    import stormpy.developer

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    return stormpy.build_model(stormpy.parse_prism_program(exported, prism_compatibility=True))


def storm_value(model: Any, formula: str, environment: Any = None) -> float:
    import stormpy

    wanted, environment = stormpy.parse_properties(formula)[0], environment or stormpy.Environment()
    result = stormpy.model_checking(model, wanted, only_initial_states=True, environment=environment)
    return float(result[next(iter(model.initial_states))])


def cluster(scratch: Path) -> Iterator[bool]:
    """Time only the solving of the cluster chain against Storm.

    Storm gets the fastest of its solvers and precisions that reaches the accuracy.
    """
    import stormpy
    from stormpy.environments import EquationSolverType, NativeLinearEquationSolverMethod

    path, labels = (reference("chains") / f"cluster_16.{end}" for end in ("csv", "labels.json"))
    properties = json.loads((reference("chains") / "expected.json").read_text())["cluster_16"]["properties"]
    wanted = properties["premium_steady"]["recomputed"]
    chain = read_csv_chain(path)
    read_labels(chain, labels)
    premium = chain.select(["premium"], "--up")

    def solve() -> float:
        return steady_state(chain.sparse, chain.initial)[premium].sum()

    require(abs(solve() / wanted - 1) < ACCURACY, "our steady state of cluster_16 is wrong")
    api.markov(path, time=0, labels=labels, up="premium", export=scratch / "cluster.prism")
    model, accurate = storm_model(scratch / "cluster.prism"), []
    for solver, digits in [("default", 0), ("GMMXX", 0), ("EIGEN", 0), *product(["NATIVE"], (6, 8, 10))]:
        environment = stormpy.Environment()
        if solver != "default":
            environment.solver().set_linear_equation_solver_type(getattr(EquationSolverType, solver))
        if digits:
            environment.solver().native().method = NativeLinearEquationSolverMethod.GAUSS_SEIDEL
            environment.solver().native().precision = stormpy.Rational(f"1/{10**digits}")
        solve_in_storm = partial(storm_value, model, 'S=? ["premium"]', environment)
        seconds, peer = fastest(solve_in_storm)
        if abs(peer / wanted - 1) < ACCURACY:
            accurate.append((seconds, solver.lower(), solve_in_storm))
    require(accurate, "Storm did not reach the accuracy")
    _, solver, solve_in_storm = min(accurate, key=lambda run: run[0])
    theirs, ours = best_times(solve_in_storm, solve, rounds=50)
    detail = f"{theirs:.4f} s ({solver}), {ours:.4f} s"
    yield at_least("cluster_16 steady state, Storm's time / fdirlab's", theirs / ours, 1, detail)


def published(scratch: Path) -> Iterator[bool]:
    """Time the published chain against Storm, which finds one figure where fdirlab finds all.

    Storm's uniformisation takes time in proportion to the horizon, so its time is extrapolated.
    """
    params, horizon, short = FLIGHT_PARAMS, 100_000, (10, 20)
    ours, _ = fastest(lambda: api.markov("published", params=params, time=horizon), 7)
    wanted = api.markov("published", params=params, time=short[1], export=scratch / "published.prism")
    model = storm_model(scratch / "published.prism")
    (first, _), (second, value) = (
        fastest(lambda hours=hours: storm_value(model, f'P=? [F<={hours} "down"]')) for hours in short
    )
    require(
        math.isclose(value, wanted["unreliability"], rel_tol=1e-5), "Storm disagrees on the published chain"
    )
    theirs = min(first / short[0], second / short[1]) * horizon
    detail = (
        f"{first:.2f} s for {short[0]} h and {second:.2f} s for {short[1]} h, so {theirs:.0f} s; {ours:.4f} s"
    )
    yield at_least("Published chain at 100,000 h, Storm's time / fdirlab's", theirs / ours, 10_000, detail)


def measured(*arguments: object) -> tuple[dict[str, Any], float, float]:
    """Run a command, and return its answer, its seconds and its peak bytes."""
    started = time.perf_counter()
    with subprocess.Popen([COMMAND, *map(str, arguments), "--json"], stdout=subprocess.PIPE) as process:
        answer = json.load(process.stdout)
        _, status, usage = os.wait4(process.pid, 0)
    require(status == 0, f"fdirlab {arguments[0]} failed")
    return answer, time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def survivability(scratch: Path) -> Iterator[bool]:
    """Time `survive` on random conditions, the hardest case, since almost no two states are alike."""
    random, units = Random(1), [f"u{number}" for number in range(20)]
    for name, negation in (("monotone", 0.0), ("non-monotone", 0.2)):
        lines = ["[units]", *(f"{unit} = {{}}" for unit in units), "[modes]"]
        for mode in range(4):
            terms = (random.sample(units, random.choice([2, 3, 3])) for _ in range(25))
            ways = (" & ".join("!" * (random.random() < negation) + unit for unit in term) for term in terms)
            lines.append(f'm{mode} = "{" | ".join(ways)}"')
        (scratch / "system.toml").write_text("\n".join(lines))
        answer, seconds, peak = measured("survive", scratch / "system.toml")
        require(answer["method"] == "exact", "survivability was only estimated")
        error = max(case["quadrature_error"] for case in answer["cases"].values())
        yield at_most(
            f"Survivability, 20 units, {name}, seconds", seconds, 60, f"possibilistic error {error:.0e}"
        )
        yield at_most("  its memory, GB", peak / GIGABYTE, 2)


def large_chain(scratch: Path) -> Iterator[bool]:
    """Solve a stiff chain of five independent banks of nine repairable units.

    The system is down when the first bank has lost three.
    """
    failure, repairs, hours = 1e-4, (0.01, 0.1, 1, 10, 1000), 10_000
    rows = ["from,to,rate"]
    for state, (bank, repair) in product(range(100_000), enumerate(repairs)):
        lost = state // 10**bank % 10
        rows += [f"{state},{state + 10**bank},{(9 - lost) * failure}"] * (lost < 9)
        rows += [f"{state},{state - 10**bank},{lost * repair}"] * (lost > 0)
    (scratch / "chain.csv").write_text("\n".join(rows))
    (scratch / "labels.json").write_text(json.dumps({"down": [s for s in range(100_000) if s % 10 >= 3]}))
    answer, seconds, peak = measured(
        "markov", scratch / "chain.csv", "--labels", scratch / "labels.json", "--time", hours
    )
    q = failure / (failure + repairs[0])
    wanted = sum(math.comb(9, lost) * q**lost * (1 - q) ** (9 - lost) for lost in range(3, 10))
    for key in ("steady_unavailability", "unavailability"):
        require(abs(answer[key] / wanted - 1) < ACCURACY, f"the large chain's {key} is wrong")
    yield at_most("Stiff chain of 100,000 states, GB", peak / GIGABYTE, 2, f"{seconds:.0f} s")


def oversized_files() -> Iterator[tuple[str, Iterator[str]]]:
    """Yield files that are each just past one limit, and within the others, in pieces to save memory."""

    def each(head: str, form: str, count: int, tail: str = "") -> Iterator[str]:
        return joined([head], (form.format(n=n, next=n + 1) for n in range(count)), [tail])

    def tree(count: int) -> Iterator[str]:
        law = '<exponential><float value="1e-6"/><system-mission-time/></exponential>'
        yield from each('<opsa-mef><define-gate name="top"><or>', '<event name="e{n}"/>\n', count, "</or>")
        event = f'<define-basic-event name="e{{n}}">{law}</define-basic-event>\n'
        yield from each("</define-gate>", event, count, "</opsa-mef>")

    def system(count: int) -> Iterator[str]:
        yield from each('works = "', "u{n} & ", count - 1, f'u{count - 1}"\n')
        yield from each("[units]\n", "u{n} = {{ reliability = 0.9 }}\n", count)

    yield "markov 257-MB.csv", each("from,to,rate\n", "up,down,1\n" * 1000, 27_000)
    yield "markov 1000001-states.csv", each("from,to,rate\n", "s{n},s{next},1\ns{next},s{n},2\n", 10**6)
    yield "markov 1000001-states.tra", each("1000001 1000000\n", "{n} {next} 1\n", 10**6)
    yield "markov 1000001-states-storm.tra", each("ctmc\n", "{n} {next} 1\n", 10**6)
    yield (
        "markov 5-MB.toml",
        each("transitions = [", '{{from = "s{n}", to = "s{next}", rate = 1}},\n', 10**5, "]" * 10**6),
    )
    yield "tree 33-MB.xml", each("<opsa-mef>", " " * 2**20, 33, "</opsa-mef>")
    yield "tree 8000000-elements.xml", each("<opsa-mef>", "<a/>" * 1000, 8000, "</opsa-mef>")
    yield "tree 201-levels.xml", joined(each("<opsa-mef>", "<model-data/>", 499_000), ["<not>" * 200])
    yield "tree 20001-events.xml", tree(20_001)
    yield "tree 99000-events.xml", tree(99_000)
    yield "tree 20001-units.toml", system(20_001)
    yield "tree 90000-units.toml", system(90_000)
    yield "tolerance 90000-units.toml", system(90_000)
    yield "tree 101-levels.toml", each('units.a.reliability = 0.9\nworks = "', "(" * 1000, 4000, 'a"')


def refusals(scratch: Path) -> Iterator[bool]:
    """Time the refusal of oversized files, in CPU seconds, which other work disturbs least."""
    for title, text in oversized_files():
        command, name = title.split()
        with (scratch / name).open("w") as file:
            file.writelines(text)
        arguments = [COMMAND, command, scratch / name, "--time", "1"]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
            message = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        (scratch / name).unlink()
        is_refused = os.waitstatus_to_exitcode(status) == 2 and re.search("limit|deeper|give 1 to", message)
        require(is_refused, f"{title} is not refused for its size: {message}")
        yield at_most(f"Refusal of {title}, seconds", usage.ru_utime + usage.ru_stime, 2)
        yield at_most(
            "  its memory, MB", usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), 300
        )


# Memory comes first, because a child's peak starts at the size of this process.
BENCHMARKS = {run.__name__: run for run in (refusals, survivability, large_chain, trees, cluster, published)}


def main(names: list[str]) -> int:
    require({*names} <= BENCHMARKS.keys(), f"choose from {', '.join(BENCHMARKS)}")
    with TemporaryDirectory() as scratch:
        met = [held for name in names or BENCHMARKS for held in BENCHMARKS[name](Path(scratch))]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
