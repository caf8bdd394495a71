"""Whatever a library does, the caller lives and is told."""

import os
import pickle
import signal
import subprocess
from pathlib import Path

import pytest
from fdirlab.emulator.port import FirmwareFailure, exchange
from fdirlab.firmware_py import Event, EventKind
from fdirlab.hil import FirmwareError, FirmwareLost, load_firmware, watchdog
from fdirlab.hil.loader import Options
from fdirlab.tools import api

HEAD = "".join(f"#include <{name}.h>\n" for name in ("fdirlab", "stdio", "stdlib", "unistd"))

UNRULY = """
static int dive(volatile int *above) { volatile int here[64] = {*above}; return dive(here) + here[1]; }
void fdir_reset(void) {}
void fdir_handle(const fdir_event *event, fdir_reply *reply) {
    switch (event->value) {
    case 1: *(volatile int *)0 = 1; break;
    case 2: abort();
    case 3: exit(0);
    case 4: dive(&(int){0}); break;
    case 5: for (;;) {}
    case 6: pause(); break;
    case 7: for (int n = 0; n < 300; n++) fdir_rollback(reply); break;
    case 8: usleep(120000); break;
    }
    fdir_set_timer(reply, getpid());
}
"""

FORGETFUL = """
static unsigned shown, calls;
void fdir_reset(void) { shown = 0; }
void fdir_handle(const fdir_event *event, fdir_reply *reply) {
    fdir_set_timer(reply, ++calls + 100 * ++shown);
}
void *fdir_state(size_t *size) { *size = sizeof shown; return &shown; }
"""


@pytest.fixture(scope="module")
def build(c_sources, tmp_path_factory):
    def compile_library(source, *flags):
        path = tmp_path_factory.mktemp("library") / "libmine.so"
        command = ["cc", "-shared", "-fPIC", "-I", c_sources, "-o", path, *flags, "-xc", "-"]
        subprocess.run(command, input=(HEAD + source).encode(), check=True)
        return str(path)

    return compile_library


@pytest.fixture(scope="module")
def unruly(build):
    loaded = load_firmware(build(UNRULY), Options(timeout_s=0.6))
    yield loaded
    loaded.close()


def tick(firmware, value=0):
    return exchange(firmware, Event(EventKind.TIMER, value=value))[0][2]


@pytest.mark.parametrize(
    ("value", "requirement", "cause"),
    [
        (1, "R7", "crashed in handling TIMER: SIGSEGV"),
        (2, "R7", "SIGABRT"),
        (3, "R7", r"called exit\(0\)"),
        (4, "R7", "stack overflow"),
        (5, "R9", "no return from handling TIMER"),
        (6, "R9", "no return from handling TIMER"),
        (7, "R8", "255 commands"),
    ],
)
def test_a_crash_or_hang_breaks_a_requirement_and_the_next_mission_starts(unruly, value, requirement, cause):
    with pytest.raises(FirmwareFailure, match=cause) as failure:
        tick(unruly.make(), value)
    assert failure.value.requirement == requirement
    assert tick(unruly.make())


def test_the_python_watchdog_leaves_a_library_to_its_own_timeout(unruly):
    with watchdog(0.05):
        assert tick(unruly.make(), 8)


def test_a_kill_from_outside_is_not_blamed_on_the_firmware(unruly):
    firmware = unruly.make()
    os.kill(tick(firmware), signal.SIGKILL)
    with pytest.raises(FirmwareLost, match="from outside"):
        tick(firmware)
    assert tick(unruly.make())


def test_close_ends_the_process_and_a_pickled_copy_loads_for_itself(unruly):
    pid = tick(unruly.make())
    unruly.close()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    copy = pickle.loads(pickle.dumps(unruly))
    assert tick(copy.make()) != pid
    assert copy.options.timeout_s == 0.6
    assert not hasattr(copy.make(), "snapshot")


@pytest.mark.parametrize(("flags", "name"), [((), "calls"), (("-s",), ".bss")])
def test_a_static_that_survives_reset_is_named_and_cannot_reach_the_next_mission(build, flags, name):
    loaded = load_firmware(build(FORGETFUL, *flags))
    assert [tick(loaded.make()) for _ in range(3)] == [101] * 3
    assert loaded.take_measurements() == {"not_reset": [name]}
    firmware = loaded.make()
    tick(firmware)
    state = firmware.snapshot()
    assert tick(firmware) == 202
    loaded.close()
    firmware.restore(state)
    assert tick(firmware) == 202


def test_a_campaign_goes_on_after_crashes_and_printf_stays_out_of_its_json(build, fdirlab):
    library = build("""
        void fdir_reset(void) {}
        void fdir_handle(const fdir_event *event, fdir_reply *reply) {
            if (event->kind == FDIR_EVENT_MISMATCH) { printf("last words"); abort(); }
        }""")
    done = fdirlab("run", "--missions", 5, "--firmware", library, "--json", status=1)
    before_shrinking = done.stderr.partition("5/5 missions")[0]
    assert done.json["violation_counts"]["R7"] == before_shrinking.count("last words") == 5


def test_inject_outlives_a_crash_in_reset(build, examples):
    library = build(
        "void fdir_reset(void) { abort(); } void fdir_handle(const fdir_event *e, fdir_reply *r) {}"
    )
    (violation,) = api.inject(examples / "scenarios/upset.toml", firmware=library)["violations"]
    assert "crashed in fdir_reset" in violation["cause"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("void fdir_reset(void) {}", "no function fdir_handle"),
        ("void gone(void); void fdir_reset(void) { gone(); }", "undefined symbol: gone$"),
        ("__attribute__((constructor)) void early(void) { abort(); }", "crashed"),
    ],
)
def test_a_library_that_cannot_be_loaded(build, source, message):
    with pytest.raises(FirmwareError, match=message):
        load_firmware(build(source))


@pytest.mark.parametrize(
    ("name", "message"), [("text.so", "cannot load"), ("none.so", "been built"), ("mine.c", "build it as")]
)
def test_a_file_that_is_no_library(tmp_path, name, message):
    (tmp_path / "text.so").write_text("hello")
    with pytest.raises(FirmwareError, match=message):
        load_firmware(str(tmp_path / name))


def test_a_library_rebuilt_in_mid_campaign_is_not_taken_for_the_old_one(build):
    path = build(FORGETFUL)
    loaded = load_firmware(path)
    loaded.close()
    Path(build(UNRULY)).replace(path)
    with pytest.raises(FirmwareLost, match="rebuilt"):
        loaded.make()
