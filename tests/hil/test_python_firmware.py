import signal
from functools import partial

import pytest
from fdirlab.hil import FirmwareError, load_firmware
from fdirlab.tools import api

HEAD = "import time\nfrom fdirlab.firmware_py import RedundancyManager\nclass F(RedundancyManager):\n"


@pytest.mark.parametrize(
    "body",
    [
        "while True: pass",
        "time.sleep(1000)",
        "while True:\n            try:\n                while True: x = 1\n            except: pass",
    ],
)
def test_r9_a_call_that_never_returns_is_reported_and_the_campaign_goes_on(tmp_path, body):
    (tmp_path / "f.py").write_text(f"{HEAD}    def on_mismatch(self, code):\n        {body}\n")
    quick = {"firmware_timeout": "100 ms"}
    result = api.run(out=tmp_path / "out", missions=4, firmware=tmp_path / "f.py", overrides=quick)
    assert result["violation_counts"] == {"R9": 4}
    assert "no return from handling MISMATCH" in result["violations"][0]["cause"]


def test_the_watchdog_leaves_the_callers_alarm_alone(examples):
    before = signal.getsignal(signal.SIGALRM)
    api.inject(examples / "scenarios/upset.toml")
    assert (signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)) == (before, (0, 0))


def test_firmware_that_kills_its_process_is_exit_status_3(tmp_path, fdirlab):
    (tmp_path / "f.py").write_text(
        f"{HEAD}    def on_mismatch(self, code):\n        import os; os._exit(1)\n"
    )
    assert "worker process died" in fdirlab("run", "--missions", 3, "--firmware", "f.py:F", status=3).stderr


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (None, "f.py:F", "cannot read"),
        ("x = (\n", "f.py:F", "line 1"),
        ("\nimport no_such_module\n", "f.py:F", "line 2: ModuleNotFoundError"),
        (HEAD + "    pass\n", "f.py:G", "no class G with a handle method.*; it has F"),
        (HEAD + "    pass\nclass G(F): pass\n", "f.py", "name a class"),
        (None, "refrence", "'reference' or"),
    ],
)
def test_firmware_that_cannot_be_loaded(tmp_path, source, name, message):
    if source:
        (tmp_path / "f.py").write_text(source)
    with pytest.raises(FirmwareError, match=message):
        load_firmware(str(tmp_path / name))


def test_the_identity_covers_modules_beside_the_firmware(tmp_path):
    (tmp_path / "f.py").write_text(f"from tuning import GAIN\n{HEAD}    gain = GAIN\n")
    loads = []
    for gain in (1, 22):
        (tmp_path / "tuning.py").write_text(f"GAIN = {gain}\n")
        loads.append(load_firmware(str(tmp_path / "f.py")))
    assert [load.make.gain for load in loads] == [1, 22]
    assert loads[0].sha256 != loads[1].sha256


def test_classes_with_no_source_are_told_apart_by_their_code():
    def identity(body):
        typed = {"__name__": "prompt"}
        exec(HEAD + body, typed)
        return load_firmware(typed["F"]).sha256

    method = "    def on_mismatch(self, code):\n        return code in {%s}\n"
    bodies = ["    gain = 1\n", "    gain = 2\n", method % "1, 2", method % "1, 4"]
    assert len({identity(body) for body in bodies}) == 4
    assert identity(bodies[2]) == identity("\n\n" + bodies[2])


def test_the_identity_covers_the_arguments_of_a_partial():
    first, again, other = (load_firmware(partial(dict, gain=gain)).sha256 for gain in (1, 1, 2))
    assert first == again != other
