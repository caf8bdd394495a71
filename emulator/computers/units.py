"""The names of the parts that masks stand for."""

from ...firmware_py.interface import (
    A1,
    A2,
    ALTIMETER,
    ALTITUDE,
    ASTRO1,
    ASTRO2,
    B1,
    B2,
    C1,
    C2,
    CA,
    CB,
    M1,
    M2,
    M3,
    PATH0,
    PATH1,
    STAR_PAIR,
    VERTICAL,
    ZENITH1,
    ZENITH2,
    A,
    B,
)

ALL = A | B
CHANNELS = {"A1": A1, "A2": A2, "B1": B1, "B2": B2}
PROCESSORS = {"A": A, "B": B}
COMPARATORS = {"CA": CA, "CB": CB, "C1": C1, "C2": C2}
CHECKPOINT_MEMORIES = {"checkpoint0": 0, "checkpoint1": 1}
UNITS = CHANNELS | PROCESSORS | {"all": ALL}
MACHINES = {"M1": M1, "M2": M2, "M3": M3}
SENSORS = {"astro1": ASTRO1, "astro2": ASTRO2, "vertical": VERTICAL, "altimeter": ALTIMETER}
MEASUREMENTS = {"zenith1": ZENITH1, "zenith2": ZENITH2, "altitude": ALTITUDE, "star_pair": STAR_PAIR}
PATH_NAME = {PATH0: "path0", PATH1: "path1"}
LINKS = ("sensor_link0", "computer_link0", "sensor_link1", "computer_link1")
ROUTERS = ("router0", "router1")


def spellings(names: dict[str, int]) -> tuple[str, ...]:
    """Name each mask of four bits: by its own name, or else by those of its bits."""

    def spell(mask: int) -> str:
        whole = [name for name, bits in names.items() if bits == mask]
        return "+".join(
            whole[:1] or [name for name, bits in names.items() if bits & mask and bits.bit_count() == 1]
        )

    return tuple(map(spell, range(16)))


UNIT_NAME, CODE_NAME = spellings(UNITS), spellings(COMPARATORS)
SENSOR_NAME, MEASUREMENT_NAME = spellings(SENSORS), spellings(MEASUREMENTS)
INDICES = tuple(tuple(index for index in range(4) if mask >> index & 1) for mask in range(16))
"""The channel numbers in each mask."""
WHOLE = tuple((A if mask & A else 0) | (B if mask & B else 0) for mask in range(16))
"""Each mask, widened to whole processors."""
