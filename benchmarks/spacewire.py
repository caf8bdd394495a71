"""What the SpaceWire network costs a mission, with and without link faults."""

import sys

from fdirlab.emulator import MINUTE, Fault, Hardware, Limits, Mission
from fdirlab.emulator.computers.faults import LINK_KINDS
from fdirlab.emulator.computers.navigation.plant import OrbitPlant
from fdirlab.emulator.computers.navigation.sensors import Sensors
from fdirlab.emulator.computers.navigation.settings import Navigation
from fdirlab.emulator.mission import Mission as AnyMission
from fdirlab.emulator.port import Port
from fdirlab.firmware_py import RedundancyManager
from timing import at_most, best_times


def share_of_an_orbit() -> float:
    navigation = Navigation()
    batch = Sensors(navigation, navigation.frame, "bench", []).read(
        slice(navigation.epochs // navigation.checks)
    )
    network, orbit = best_times(
        lambda: [batch.readings(0) for _ in range(navigation.checks)],
        lambda: AnyMission(
            OrbitPlant(Hardware(), Limits(), Port(RedundancyManager), navigation, [], "bench")
        ).run([], navigation.duration),
    )
    return network / orbit


def simulate(faults: list[Fault], minutes: int) -> None:
    Mission(Hardware(), Limits(), RedundancyManager).run(faults, minutes * MINUTE)


def main() -> bool:
    for kind in ("dropped", "bit_error", "dead_router", "babbling"):
        faults = [Fault(MINUTE, kind, LINK_KINDS[kind].targets[0], LINK_KINDS[kind].bits // 2)]
        (seconds,) = best_times(lambda faults=faults: simulate(faults, 2))
        print(f"     one {kind} fault with its recovery: {seconds * 1000:.2g} ms")
    dead = [Fault(MINUTE, "dead_router", "router0")]
    long, short = best_times(lambda: simulate(dead, 6_000_000), lambda: simulate(dead, 2), rounds=21)
    return all(
        [
            at_most("on the second path, time for 100,000 h / time for a minute", long / short, 1.5),
            at_most("packing, routing and unpacking, as a share of an orbit", share_of_an_orbit(), 0.1),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
