"""Runs inside gdb, and flips bits in QEMU. It shares no code with fdirlab.

It reads order.json and writes answer.json, in the current folder. QEMU talks to gdb through a pipe, and its
monitor listens on a Unix socket in that folder.
"""

import json
import os
import socket
import threading
import time
from pathlib import Path
from typing import TextIO

import gdb

OPTIONS = "-nodefaults -display none -icount shift=5,sleep=off -S -gdb stdio"
MONITOR = "-qmp unix:monitor,server=on,wait=off -pidfile pid"
IF_THEN_BITS, THUMB_STATE = 0x0600FC00, 0x01000000
RAM_BYTES = 4 << 20
LOOK_EVERY_S = 0.05
WFI = (b"\x30\xbf", b"\xaf\xf3\x03\x80", b"\x73\x00\x50\x10")


def do(command: str) -> None:
    gdb.execute(command, to_string=True)


def value(expression: str) -> int:
    return int(gdb.parse_and_eval(f"(unsigned)({expression})"))


def start_qemu() -> TextIO:
    # Each reset loads this again, so that no flip finds in free RAM what an earlier one left there.
    free = value("&bss_end")
    Path("zeros").write_bytes(bytes(-free % RAM_BYTES))
    zeros = f"-device loader,file=zeros,addr={free},force-raw=on"
    do(f"target remote | exec {order['qemu']} {OPTIONS} {MONITOR} {zeros} -kernel {order['elf']}")
    connection = socket.socket(socket.AF_UNIX)
    connection.connect("monitor")
    stream = connection.makefile("rw")
    print(json.dumps({"execute": "qmp_capabilities"}), file=stream, flush=True)
    while "return" not in json.loads(stream.readline()):
        pass
    return stream


def run_to(address: int, times_before: int = 0) -> None:
    do("monitor system_reset")
    do("maintenance flush register-cache")
    # The RISC-V's memory map outlasts a reset, and forbids the board's boot ROM.
    do(f"set $r11 = {int(order['mpu'])}" if is_arm else "set $pc = on_reset")
    stop = gdb.Breakpoint(f"*{address}", internal=True)
    stop.ignore_count = times_before
    do("continue")
    stop.delete()
    assert value("$pc") == address


def ask_monitor(command: str) -> dict:
    print(json.dumps({"execute": command}), file=monitor, flush=True)
    while "return" not in (reply := json.loads(monitor.readline())):
        pass
    return reply["return"]


def finish(instructions: int) -> str:
    started = now = ask_monitor("query-replay")["icount"]
    while True:
        timer = threading.Timer(LOOK_EVERY_S, ask_monitor, ["stop"])
        timer.start()
        try:
            do("continue")
        finally:
            timer.cancel()
            timer.join()
        before, now = now, ask_monitor("query-replay")["icount"]
        if now - started > instructions:
            return "hang"
        # A return that leaves Thumb state reaches the breakpoint first, and faults when it goes on.
        if (end := ends.get(value("$pc"))) and (not is_arm or value("$xpsr") & THUMB_STATE):
            return end
        if now == before and bytes(gdb.selected_inferior().read_memory(value("$pc") - 4, 4)).endswith(WFI):
            return "hang"


def cpu_seconds() -> float:
    """Return the CPU time of gdb and QEMU together."""
    fields = Path(f"/proc/{int(Path('pid').read_text())}/stat").read_text().rpartition(")")[2].split()
    return time.process_time() + (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def flip(place: int | str, bit: int) -> None:
    target = f"*(unsigned char *){place}" if isinstance(place, int) else f"${place.replace('apsr', 'xpsr')}"
    held = gdb.parse_and_eval(target)
    if held.type.code == gdb.TYPE_CODE_FLT:
        flipped = int(held.format_string(format="x"), 16) ^ 1 << bit
        gdb.set_convenience_variable("flipped", gdb.Value(flipped.to_bytes(4, "little"), held.type))
        do(f"set {target} = $flipped")
    else:
        do(f"set {target} = (unsigned){target} ^ {1 << bit}u")


def output() -> bytes:
    return bytes(gdb.selected_inferior().read_memory(value("&result"), value("sizeof result")))


order = json.loads(Path("order.json").read_text())
is_arm = "arm" in order["qemu"]
do("set trust-readonly-sections on")
do("set breakpoint always-inserted on")
monitor = start_qemu()
ends = {value(f"&on_{name}") & ~1: name for name in ("return", "trap")}
for end in ends:
    gdb.Breakpoint(f"*{end}", internal=True)
run_to(value("&task") & ~1)
path, anchors = [], []
while (pc := value("$pc")) not in ends:
    # gdb sets no breakpoint inside an IT block, so such a moment is reached by steps from the block's start.
    anchors.append(anchors[-1] if is_arm and value("$xpsr") & IF_THEN_BITS else len(path))
    path.append(pc)
    do("stepi")
expected, outcomes, seconds, passes, cpu_before = output(), [], [], [], cpu_seconds()
for moment, place, bit in order["flips"]:
    started, anchor = time.perf_counter(), anchors[moment]
    run_to(path[anchor], times_before := path[:anchor].count(path[anchor]))
    for _ in range(moment - anchor):
        do("stepi")
    do("set trust-readonly-sections off")
    flip(place, bit)
    try:
        end = finish(order["hang_after"] - moment)
    except gdb.error:
        # QEMU exits if a Cortex-M locks up, after a fault that no handler can take.
        assert is_arm
        end, monitor = "trap", start_qemu()
    do("set trust-readonly-sections on")
    outcomes.append(end if end != "return" else "masked" if output() == expected else "wrong")
    seconds.append(time.perf_counter() - started)
    passes.append(times_before)
answer = {"instructions": len(path), "outcomes": outcomes, "seconds": seconds, "passes": passes}
Path("answer.json").write_text(json.dumps(answer | {"cpu_seconds": cpu_seconds() - cpu_before}))
do("kill")
