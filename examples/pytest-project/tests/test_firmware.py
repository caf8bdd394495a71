from fdirlab.tools.pytest_plugin import Bench


def test_any_two_destroyed_regions(fdir: Bench) -> None:
    fdir.explore(depth=2, kinds="damage")


def test_the_output_is_held_for_under_two_seconds(fdir: Bench) -> None:
    result = fdir.inject("config.fdir.toml")
    assert result["held_outputs"] * 0.5 < 2
