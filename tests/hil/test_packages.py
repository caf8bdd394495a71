"""Firmware that is a Logic, and firmware that is a package."""

import hashlib
import shutil

import pytest
from fdirlab.hil import FirmwareError, load_firmware
from fdirlab.hil.shipping import pack

LOGIC = "from fdirlab.firmware_py import Logic\n"
PACKAGE = {
    "__init__.py": "from .modes.safe import Safe\n",
    "limits.py": "GAIN = 1\n",
    "late.py": "DELAY = 5\n",
    "modes/__init__.py": "",
    "modes/safe.py": f"{LOGIC}from ..limits import GAIN\nclass Safe(Logic):\n    gain = GAIN\n"
    "    def delay(self):\n        from .. import late\n        return late.DELAY\n",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("name", ["f.py", "f.py:Mine"])
def test_a_subclass_of_logic_is_found(tmp_path, name):
    write(tmp_path, {"f.py": f"{LOGIC}class Mine(Logic): pass\nclass Other: pass\n"})
    assert load_firmware(str(tmp_path / name)).name == "f.py:Mine"


@pytest.mark.parametrize("name", ["json", "json/", "json:Safe", "json/__init__.py", "json/modes/safe.py"])
def test_a_package_loads_and_travels_whole_whatever_it_is_called(tmp_path, name):
    folder = write(tmp_path / "json", PACKAGE)
    firmware = load_firmware(f"{tmp_path}/{name}")
    parcel = pack(firmware)
    shutil.rmtree(folder)
    assert firmware.make().delay() == 5
    arrived = parcel.unpack(tmp_path / "worker")
    assert (arrived.name, arrived.make.gain, arrived.make().delay()) == (firmware.name, 1, 5)


def test_the_identity_covers_a_module_that_is_imported_late(tmp_path):
    first = load_firmware(str(write(tmp_path / "mine", PACKAGE)))
    second = load_firmware(str(write(tmp_path / "mine", {"late.py": "DELAY = 6\n"})))
    assert first.sha256 != second.sha256
    assert (first.make().delay(), second.make().delay()) == (5, 6)


def test_a_package_may_import_itself_by_name(tmp_path):
    safe = PACKAGE["modes/safe.py"].replace("..limits", "mine.limits")
    write(tmp_path / "mine", PACKAGE | {"modes/safe.py": safe})
    assert pack(load_firmware(str(tmp_path / "mine"))).unpack(tmp_path / "worker").make.gain == 1


def test_a_file_that_needs_nothing_of_its_package_is_hashed_alone(tmp_path):
    text = f"{LOGIC}class Mine(Logic): pass\n"
    write(tmp_path, {"__init__.py": "1 / 0", "f.py": text})
    assert load_firmware(str(tmp_path / "f.py")).sha256 == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    ("files", "name", "message"),
    [
        (PACKAGE | {"limits.py": "\n1 / 0"}, "", "limits.py: line 2: ZeroDivisionError"),
        (PACKAGE | {"limits.py": "\nx = ("}, "", "limits.py: line 2: '.' was never closed"),
        (PACKAGE | {"__init__.py": ""}, "", "derived from Logic; it has none"),
        ({"f.py": ""}, "", "needs an __init__.py"),
        ({"f.py": "from . import g"}, "f.py", "put an empty __init__.py beside it"),
    ],
)
def test_a_package_that_cannot_be_loaded(tmp_path, files, name, message):
    with pytest.raises(FirmwareError, match=message):
        load_firmware(str(write(tmp_path / "mine", files) / name))
