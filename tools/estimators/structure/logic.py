"""Failure logic: named gates over basic events. A name that is no gate is a basic event."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple


class Gate(NamedTuple):
    """An operator over named inputs. `least` is the threshold of an at-least gate."""

    operator: Literal["and", "or", "not", "xor", "atleast"]
    inputs: tuple[str, ...]
    least: int = 0


Gates = Mapping[str, Gate]

ALWAYS, NEVER = Gate("and", ()), Gate("or", ())

INTERNAL = "#"
"""Marks the names that we make up. A user's names cannot hold it."""


class Cycle(ValueError):
    """Some names are defined in terms of themselves."""

    def __init__(self, names: list[str]) -> None:
        self.names = [name for name in names if INTERNAL not in name]
        shown = self.names if len(self.names) <= 12 else [*self.names[:6], "…", *self.names[-5:]]
        super().__init__(f"defined in terms of itself: {' → '.join([*shown, shown[0]])}")


def inputs_first(tops: Iterable[str], inputs_of: Callable[[str], Iterable[str]]) -> list[str]:
    """List every name below the tops, each after its inputs. There is no recursion, so any depth will do."""
    done: dict[str, None] = {}
    path: dict[str, Iterator[str]] = {}
    for top in tops:
        if top not in done:
            path[top] = iter(inputs_of(top))
        while path:
            name = next(reversed(path))
            below = next(path[name], None)
            if below is None:
                done[path.popitem()[0]] = None
            elif below in path:
                raise Cycle(list(path)[list(path).index(below) :])
            elif below not in done:
                if inputs := inputs_of(below):
                    path[below] = iter(inputs)
                else:
                    done[below] = None
    return list(done)


def names_below(tops: Iterable[str], gates: Gates) -> list[str]:
    return inputs_first(tops, lambda name: gates[name].inputs if name in gates else ())


def has_negation(tops: Iterable[str], gates: Gates) -> bool:
    """Say whether a not-gate or an xor-gate is used. Without one, a further failure never helps."""
    return any(gates.get(name, NEVER).operator in ("not", "xor") for name in names_below(tops, gates))
