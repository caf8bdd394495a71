import importlib.util
import sys
from pathlib import Path

import pytest
from fdirlab.tools import api


@pytest.fixture(scope="session")
def calibration():
    """Known chains, logs drawn from them, and their true figures by scipy."""
    spec = importlib.util.spec_from_file_location(
        "calibration", Path(__file__).parents[2] / "benchmarks/calibration.py"
    )
    module = sys.modules["calibration"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def small_campaign(tmp_path_factory):
    return api.run(out=tmp_path_factory.mktemp("small") / "out", missions=150, jobs=2)


@pytest.fixture
def campaign_with(tmp_path):
    """Run a campaign that has only the rates given."""

    def run(rates, missions, firmware=None, **overrides):
        file = tmp_path / "campaign.toml"
        file.write_text("[rates]\n" + "".join(f"{kind} = {rate}\n" for kind, rate in rates.items()))
        overrides = {key.replace("__", "."): value for key, value in overrides.items()}
        return api.run(file, out=tmp_path / "out", missions=missions, firmware=firmware, overrides=overrides)

    return run
