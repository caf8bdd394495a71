import pytest
from fdirlab.tools import api


@pytest.fixture
def fmea_of(tmp_path):
    """The FMEA of a description given as text, with every row under `by_name` too."""

    def run(description, firmware="none", **options):
        (tmp_path / "craft.toml").write_text(description, encoding="utf-8")
        result = api.fmea(tmp_path / "craft.toml", firmware=firmware, **options)
        return result | {"by_name": {row["name"]: row for row in result["rows"] + result["conditional_rows"]}}

    return run


@pytest.fixture(scope="session")
def cardiac(examples, tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("cardiac"), examples / "spacecraft"
    return api.fmea(
        files / "cardiac.toml",
        firmware=files / "cardiac.py",
        depth=3,
        time=1,
        scenarios=folder,
        out=[folder / "fmea.xlsx", folder / "fmea.csv"],
    )
