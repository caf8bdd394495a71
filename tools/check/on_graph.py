"""The stages of a check on a timed graph, where the proof and the guided search take turns."""

from collections.abc import Callable
from functools import partial

from ..campaign.simulation import guarded
from ..inputs.errors import counted
from ..search.searched import Searched
from ..search.target import Target
from ..search.timed.searching import Known, Scheme, search_graph
from .plan import Missions, Plan
from .stages import WARNING_STEPS, WARNINGS, Outcome, Progress, Stages, not_run

PROOF_STEPS, FURTHER_STEPS, GUIDED_STEPS = 1_300_000, 150_000, 1_500_000
COUNTER_STEPS, MISSION_STEPS, MOMENT_STEPS = 100_000, 100_000, 100_000
"""At an effort of 1. The proof gets ten times as many for each depth past two."""
_NOT_NEEDED = Outcome("not needed, since the proof covers any number of faults", ran=False)


def check_on_graph(
    stages: Stages, plan: Plan, depth: int, jobs: int, progress: Progress
) -> tuple[dict[str, Outcome], Searched] | None:
    """Return the outcome of each stage, and the account of the search. None if there is no graph."""
    target, effort = stages.explorer.target, stages.effort

    def confirming(
        work: Callable[[float], Outcome], stage: Missions | None = None
    ) -> Callable[[float], Outcome]:
        def run(steps: float) -> Outcome:
            outcome, graph = work(steps), target.testbed.graph(target.firmware)
            return stages.confirmed(outcome, stage) if graph and graph.doubt() else outcome

        return run

    beside = {
        each.name: (confirming(partial(stages.missions, each), each), MISSION_STEPS * effort)
        for each in plan.missions
    }
    scheme = Scheme(
        depth,
        proof=PROOF_STEPS * effort * 10 ** max(depth - 2, 0),
        guided=GUIDED_STEPS * effort,
        further=FURTHER_STEPS * effort,
        seed=getattr(plan.setup, "seed", 1),
        after_proof={"counters": (confirming(stages.counters), COUNTER_STEPS * effort)},
        beside_guided=beside | {WARNINGS: (stages.warnings, WARNING_STEPS * max(effort, 1))},
    )

    def tell(known: Known) -> None:
        outcomes = _outcomes(known, scheme, target)
        progress(sum(each.complete for name, each in outcomes.items() if name != "guided"), len(outcomes))

    with guarded(plan.setup):
        if not (known := search_graph(target, scheme, jobs, tell)):
            return None
        outcomes = _outcomes(known, scheme, target)
        if known.is_doubted and not known.is_broken():
            # This search checks each answer by replay from reset, which shows up state that was not seen.
            outcomes["chosen moments"] = stages.confirmed(
                stages.search(depth, audit=True, most=MOMENT_STEPS * effort)
            )
    outcomes |= {WARNINGS: known.others[WARNINGS]} if WARNINGS in known.others else {}
    return outcomes, known.searched(depth, target)


def _outcomes(known: Known, scheme: Scheme, target: Target) -> dict[str, Outcome]:
    proof, guided = known.proof, known.guided
    rest = _NOT_NEEDED if proof.proved == "any" else not_run(known.is_broken(), target.clock)
    outcomes = {"single faults": _level(known, 1, 1, rest)}
    if scheme.depth > 1:
        outcomes["sequences"] = _level(known, 2, scheme.depth, rest)
    faults = counted(guided.struck.total(), "fault")
    outcomes["guided"] = (
        rest
        if not guided.runs
        else Outcome(
            f"{counted(guided.runs, 'run')} with {faults}, up to {guided.longest} in a row",
            counts={"runs": guided.runs, "faults": guided.struck.total()},
            ran=bool(guided.struck or guided.findings),
            findings=guided.findings,
            examples=1,
            untested=target.testbed.untested(guided.struck, guided.logged, ()),
        )
    )
    outcomes |= {name: known.others.get(name, rest) for name in (*scheme.beside_guided, *scheme.after_proof)}
    del outcomes[WARNINGS]
    outcomes["histories"] = _histories(known, scheme.depth, rest, target)
    return outcomes


def _level(known: Known, first: int, last: int, rest: Outcome) -> Outcome:
    """Say what the proof has done with these numbers of faults."""
    proof, depths = known.proof, known.proof.depths[first - 1 : last]
    tried = sum(each.sequences for each in depths)
    length = "one fault" if last == 1 else f"up to {last} faults"
    findings = proof.findings if known.broken_by <= last and (known.broken_by >= first or first == 1) else []
    if not depths and not findings:
        is_stuck = first == 1 and proof.states and not rest.complete and not known.guided.findings
        return Outcome("not even every timing with no fault", False, ran=False) if is_stuck else rest
    is_finished = len(proof.depths) >= last and not any(each.untried for each in depths)
    covered = f"every timing of {length}, in {counted(sum(each.states for each in depths), 'zone')}"
    if findings or not is_finished:
        modes, done = proof.proved_by_mode, proof.modes_finished()
        covered = f"some timings of {length}"
        covered += f"; all, for {done} of {len(modes)} failure modes" * bool(done and not findings)
    elif not tried:
        covered = "no fault can strike" if first == 1 else "no further fault leads anywhere new"
    elif known.is_doubted:
        covered += ", if states that look equal are"
    return Outcome(
        covered, is_finished, {"sequences": tried}, ran=bool(tried or findings), findings=findings, examples=1
    )


def _histories(known: Known, depth: int, rest: Outcome, target: Target) -> Outcome:
    """Say what the proof has done beyond the depth."""
    proof = known.proof
    findings = proof.findings if known.broken_by > depth else []
    counts = {"stable_states": proof.states, "faults": known.finished, "closed": known.is_closed}
    counts["parts_closed"] = known.is_closed
    if findings:
        return Outcome(
            f"some timings of {known.broken_by} faults", False, counts, findings=findings, examples=1
        )
    if known.is_closed:
        return Outcome("every timing of any number of faults", True, counts, ran=bool(proof.tried))
    if not proof.complete or proof.findings:
        return rest
    left_out = [f"Some timings of {counted(known.finished + 1, 'fault')} or more. {target.clock.why_cut()}"]
    every = f"every timing of up to {known.finished} faults, and " * (known.finished > depth)
    return Outcome(f"{every}some timings of {known.finished + 1} faults", False, counts, left_out=left_out)
