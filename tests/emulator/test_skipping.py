"""Skipping quiet frames gives the log of executing them all, whatever the firmware sends."""

import random
from functools import cache

import pytest
from fdirlab.emulator import MILLISECOND, SECOND, Fault, Hardware, Limits
from fdirlab.emulator.computers.faults import LINK_KINDS, default_width, kinds_of
from fdirlab.emulator.computers.navigation.plant import OrbitPlant
from fdirlab.emulator.computers.navigation.settings import SENSOR_KINDS, Navigation, SensorFault, as_logged
from fdirlab.emulator.computers.own_requirements import OwnRequirements
from fdirlab.emulator.computers.plant import ComputerPlant
from fdirlab.emulator.computers.signals import signals
from fdirlab.emulator.mission import Mission
from fdirlab.emulator.port import Port
from fdirlab.firmware_py import CommandKind, EventKind
from fdirlab.firmware_py import interface as hw
from fdirlab.tools.hardware.computers.sections import ComputerSetup

SHORT_ORBIT = Navigation(epochs=120, checks=12, spare_sensors=15)


class Erratic:
    """Answers each event with random commands. It looks into the plant only to keep them possible."""

    def __init__(self, plant, chance):
        self.plant, self.chance = plant, chance
        self.ticks = chance.random() < 0.5

    def handle(self, event):
        chance, plant = self.chance, self.plant()
        commands = [*self.instant(plant), hw.set_timer(plant.hardware.frame // 1000 * chance.randint(1, 40))]
        commands = chance.sample(commands, chance.choice([0, 1, 1, 2, 3]))
        if self.ticks and event.kind in (EventKind.START, EventKind.TIMER):
            commands.append(hw.set_timer(chance.randint(1, 40 * plant.hardware.frame // 1000)))
        if not plant.control.operation and event.kind != EventKind.SETTING and chance.random() < 0.5:
            commands += chance.choice([*self.operations(plant)] or [[]])
        cycle = plant.computer.in_service & chance.randrange(16)
        excludes = any(command.kind == CommandKind.EXCLUDE for command in commands)
        if (
            cycle
            and not excludes
            and chance.random() < (0.8 if event.kind == EventKind.OVERCURRENT else 0.04)
        ):
            commands.append(hw.power_cycle(cycle & -cycle))
        return commands

    def instant(self, plant):
        chance = self.chance
        yield from (hw.retry_link(), hw.switch_path(hw.PATH0), hw.switch_path(hw.PATH1))
        if plant.hardware.computer == "dual":
            yield hw.mask_comparators(chance.choice([0, 0, chance.randrange(16)]))
            yield hw.set_checkpoint_period(chance.randint(1, 30 * plant.hardware.frame // 1000))
        if isinstance(plant, OrbitPlant):
            yield hw.report_suspects(chance.randint(1, 15), hw.UNIT_LEVEL)
            yield hw.drop_measurements(chance.randint(1, 7), chance.randrange(3))
            yield hw.restore_measurements(chance.randint(1, 7))
            yield hw.reset_sensors(chance.randint(1, 15))
            if spares := plant.unit.spares & chance.randrange(16):
                yield hw.switch_sensors(spares)
            if chance.random() < 0.1:
                yield hw.safe_mode()

    def operations(self, plant):
        computer, rarely = plant.computer, self.chance.random() < 0.15
        if plant.hardware.computer != "dual":
            for machine in (hw.M1, hw.M2, hw.M3):
                if machine & computer.in_service and computer.running & ~machine:
                    yield [hw.resynchronise(machine)]
                if machine & computer.in_service and rarely:
                    yield [hw.exclude(machine)]
            return
        for processor in (hw.A, hw.B):
            if processor & computer.in_service:
                unit = processor & self.chance.choice([5, 10, 15])
                move = unit if rarely and unit.bit_count() <= computer.free_regions[processor] else 0
                yield from ([hw.rollback()], [hw.rollback()], [hw.self_test()], [hw.reprogram(unit, move)])
                if rarely:
                    yield [hw.exclude(processor)]


def generate(seed, navigates):
    chance = random.Random(seed)
    frame = SHORT_ORBIT.frame if navigates else chance.choice([500 * MILLISECOND, 2 * SECOND])
    hardware = Hardware(
        chance.choice(["dual", "dual", "dual", "tmr", "simplex"]),
        frame=frame,
        checkpoint_write=chance.choice([10, 400]) * MILLISECOND,
        self_test=2 * frame,
        reprogram_processor=chance.choice([5, 30]) * frame,
        power_cycle=chance.choice([3, 20]) * frame,
        restart=chance.choice([25, 1000]) * frame,
        power_buses=chance.choice(["separate", "separate", "shared"]),
        packet_crc=chance.random() < 0.5,
    )
    limits = Limits(checkpoint_period=chance.choice([2, 15]) * frame, recovery_deadline=60 * frame)
    end, kinds, faults = SHORT_ORBIT.duration if navigates else 150 * frame, kinds_of(hardware.computer), []
    for _ in range(chance.randint(1, 8)):
        time = chance.randrange(1, 100) * frame + chance.choice([0, -1, chance.randrange(frame)])
        lasts = chance.randint(1, 30 * frame)
        if navigates and chance.random() < 0.4:
            name = chance.choice([*SENSOR_KINDS])
            faults.append(SensorFault(time, name, chance.choice(SENSOR_KINDS[name]), lasts=lasts))
            continue
        name = chance.choice([*(LINK_KINDS if chance.random() < 0.3 else kinds)])
        kind = kinds[name]
        place = chance.choice(kind.targets), chance.randrange(kind.bits), default_width(name)
        faults.append(Fault(time, name, *place, chance.choice([0, lasts]) if kind.lasts else 0))
    return hardware, limits, sorted(faults, key=lambda fault: fault.time), end


@cache
def watching_every_signal(computer):
    conditions = [f"{one.name} == {one.values[-1] if one.values else 'true'}" for one in signals(computer)]
    table = {f"n{number}": {"when": when, "clears_within": "7 s"} for number, when in enumerate(conditions)}
    return ComputerSetup.model_validate({"computer": computer, "requirements": table}).rules()


def simulate(seed, navigates, every_frame):
    hardware, limits, faults, end = generate(seed, navigates)
    chance = random.Random(f"firmware {seed}")
    port = Port(lambda: Erratic(lambda: plant, chance))
    if navigates:
        plant = OrbitPlant(hardware, limits, port, SHORT_ORBIT, faults, str(seed), every_frame)
    else:
        plant = ComputerPlant.build(hardware, limits, port, every_frame)
    if seed % 8 == 3:
        plant.own = OwnRequirements(watching_every_signal(hardware.computer))
    return Mission(plant).run(map(as_logged, faults), end)


@pytest.mark.parametrize(("navigates", "missions", "commands"), [(False, 60, 10), (True, 15, 16)])
def test_skipping_equals_stepping_under_generated_firmware(navigates, missions, commands):
    sent = set()
    for seed in range(missions):
        log = simulate(seed, navigates, every_frame=False)
        assert log == simulate(seed, navigates, every_frame=True), seed
        assert not [row for row in log if row[1] == "violation" and row[2] in ("R7", "R8")], seed
        sent |= {name for _, event, name, *_ in log if event == "action"}
    assert len(sent) == commands, "every command but set_timer is logged as an action"
