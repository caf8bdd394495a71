"""Which faults can move the condition of a requirement through the hardware alone."""

from .model import Model, Requirement, Transition


def faults_near(model: Model, requirement: Requirement) -> list[Transition]:
    """List the faults that set a variable which the condition reads, or on which one of those depends.

    A variable depends on what an event or a command reads to set it. What the firmware makes of its telemetry
    is not followed, or every fault would be near every requirement.
    """
    near, transitions = (
        requirement.when.mask,
        (*model.random, *model.timed, *model.immediate, *model.commands),
    )
    while True:
        before = near
        for each in transitions:
            for variable, formula in each.sets:
                if variable.mask & near and not each.is_fault:
                    near |= each.when.mask | formula.mask & ~model.argument.mask
        if near == before:
            break
    failures = [
        failure for command in model.commands if command.writes & near for failure in command.failures
    ]
    return [
        each
        for each in model.by_source.values()
        if each.is_fault and (each.writes & near or each in failures)
    ]
