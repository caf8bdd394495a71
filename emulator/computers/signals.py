"""The true state of a built-in computer as named signals, over which users write their own requirements."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from ...firmware_py.names import MOST
from ..clock import MILLISECOND, NEVER
from ..spacewire.injection import ends_at, path_of
from .dual import states
from .dual.computer import DualComputer
from .dual.requirements import OPERATIONS as DUAL_OPERATIONS
from .units import CHANNELS, COMPARATORS, INDICES, MACHINES, MEASUREMENTS, PATH_NAME, PROCESSORS, SENSORS

if TYPE_CHECKING:
    from .plant import ComputerPlant

_STATES = {
    "dual": tuple(states.MEANINGS),
    "tmr": ("triplex", "outvoted", "duplex", "failed"),
    "simplex": ("running", "failed"),
}
_CONFIGURATIONS = {"dual": ("dual", "single"), "tmr": ("triplex", "duplex"), "simplex": ("simplex",)}
_OPERATIONS = {"dual": DUAL_OPERATIONS, "tmr": ("resynchronise",)}
_PATHS = tuple(PATH_NAME.values())


class Signal(NamedTuple):
    name: str
    read: Callable[["ComputerPlant"], Any]
    values: tuple[str, ...] | range | None = None
    """None for a truth value."""


def signals(computer: str) -> Iterator[Signal]:
    """Yield every signal that a requirement on this computer can read."""
    operations = ("none", *_OPERATIONS.get(computer, ()), "power_cycle")
    configurations = (*_CONFIGURATIONS[computer], "failed")
    yield Signal("up", lambda plant: plant.state not in plant.control.down_states)
    yield Signal("state", lambda plant: plant.state, _STATES[computer])
    yield Signal("configuration", lambda plant: plant.control.configuration(), configurations)
    yield Signal("operation", lambda plant: plant.control.operation or "none", operations)
    yield Signal("recovering", lambda plant: plant.requirements.recovering)
    yield Signal("output", _output, ("right", "held", "wrong"))
    yield Signal("service", lambda plant: _output(plant) == "right" and not _is_safe(plant))
    yield Signal("safe_mode", _is_safe)
    yield Signal("path", lambda plant: _PATHS[plant.feed.path if plant.feed else 0], _PATHS)
    for number, name in enumerate(_PATHS):
        yield _of_path(name, number)
    units = {"dual": CHANNELS | PROCESSORS, "tmr": MACHINES, "simplex": {"M1": 1}}[computer]
    for name, channels in units.items():
        yield from _of_unit(name, channels)
    if computer == "dual":
        yield Signal("checkpoint_period_ms", _checkpoint_period_ms, range(MOST + 1))
        for name, processor in PROCESSORS.items():
            yield _of_chip(name, processor)
        for name, comparator in COMPARATORS.items():
            yield from _of_comparator(name, comparator)
    for name, sensor in SENSORS.items():
        yield from _of_sensor(name, sensor)
    for name, measurement in MEASUREMENTS.items():
        if name != "star_pair":
            yield _of_measurement(name, measurement)


def next_change(plant: "ComputerPlant") -> int:
    """Return when a fault in a link or a sensor next ends by itself, which nothing else marks."""
    ends = [ends_at(record.fault) for record in plant.feed.lasting] if plant.feed else []
    if plant.sensor_unit:
        ends += [fault.time + fault.lasts for fault in plant.sensor_unit.sensors.standing(plant.log.now)]
    return min([NEVER, *(end for end in ends if end > plant.log.now)])


def _output(plant: "ComputerPlant") -> str:
    computer = plant.computer
    return (
        "held"
        if computer.starved or not computer.running
        else "wrong"
        if computer.output_is_wrong
        else "right"
    )


def _is_safe(plant: "ComputerPlant") -> bool:
    return bool(plant.sensor_unit and plant.sensor_unit.safe)


def _dual(plant: "ComputerPlant") -> DualComputer:
    assert isinstance(plant.computer, DualComputer)
    return plant.computer


def _checkpoint_period_ms(plant: "ComputerPlant") -> int:
    return min(_dual(plant).checkpoints.period * plant.hardware.frame // MILLISECOND, MOST)


def _of_path(name: str, number: int) -> Signal:
    def blocked(plant: "ComputerPlant") -> bool:
        lasting = plant.feed.lasting if plant.feed else ()
        return any(path_of(record) == number and ends_at(record.fault) > plant.log.now for record in lasting)

    return Signal(f"{name}.blocked", blocked)


def _of_unit(name: str, channels: int) -> Iterator[Signal]:
    def damaged(plant: "ComputerPlant") -> bool:
        return any(plant.computer.channels[index].damaged for index in INDICES[channels])

    def powered(plant: "ComputerPlant") -> bool:
        return bool(
            channels & plant.computer.in_service & ~plant.computer.power.down & ~plant.control.cycling
        )

    def failed(plant: "ComputerPlant") -> bool:
        return bool(channels & (plant.computer.failed | plant.computer.failed_software))

    yield Signal(f"{name}.in_service", lambda plant: bool(channels & plant.computer.in_service))
    yield Signal(f"{name}.running", lambda plant: bool(channels & plant.computer.running))
    for read in (powered, failed, damaged):
        yield Signal(f"{name}.{read.__name__}", read)


def _of_chip(name: str, processor: int) -> Signal:
    return Signal(f"{name}.free_regions", lambda plant: _dual(plant).free_regions[processor], range(5))


def _of_comparator(name: str, comparator: int) -> Iterator[Signal]:
    yield Signal(f"{name}.stuck", lambda plant: bool(_dual(plant).comparators.stuck & comparator))
    yield Signal(f"{name}.masked", lambda plant: bool(_dual(plant).comparators.masked & comparator))


def _of_sensor(name: str, sensor: int) -> Iterator[Signal]:
    def faulty(plant: "ComputerPlant") -> bool:
        faults = plant.sensor_unit.sensors.standing(plant.log.now) if plant.sensor_unit else ()
        return any(fault.target == name for fault in faults)

    yield Signal(f"{name}.faulty", faulty)
    yield Signal(
        f"{name}.has_spare", lambda plant: bool(plant.sensor_unit and plant.sensor_unit.spares & sensor)
    )


def _of_measurement(name: str, measurement: int) -> Signal:
    return Signal(
        f"{name}.used", lambda plant: not plant.sensor_unit or bool(plant.sensor_unit.trusted & measurement)
    )
