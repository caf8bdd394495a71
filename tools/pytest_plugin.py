"""The pytest plugin: it runs files named `*.fdir.toml` as tests, and offers the `fdir` fixture.

pytest loads this in every project, so nothing else of fdirlab is imported until a test needs it.
"""

import itertools
import os
import shlex
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pytest

SUFFIX = ".fdir.toml"
_OPTION = "--fdir-firmware"
_TIMELINE_LINES = 60


def pytest_addoption(parser: pytest.Parser) -> None:
    text = "the firmware under test, in place of the one that each file names"
    parser.getgroup("fdirlab").addoption(_OPTION, metavar="F", help=text)
    parser.addini("fdir_firmware", f"{text}; a path is relative to the root directory")
    text = "published or any, in place of the policy that each file names"
    parser.getgroup("fdirlab").addoption("--fdir-policy", metavar="NAME", help=text)
    parser.addini("fdir_policy", text)


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> int | None:
    """Start again with `--fdir-firmware=F` if pytest has taken the F of `--fdir-firmware F` for a test path.

    pytest looks for its root directory and configuration beside the test paths, before it knows our option.
    """
    if not config.getoption(_OPTION):
        return None
    invocation = config.invocation_params
    given = list(map(str, invocation.args)), shlex.split(os.environ.get("PYTEST_ADDOPTS", ""))
    arguments, added = (_join_option(words, invocation.dir) for words in given)
    if (arguments, added) == given:
        return None
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_ADDOPTS", shlex.join(added))
        return pytest.main(arguments, invocation.plugins)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    return _File.from_parent(parent, path=file_path) if file_path.name.lower().endswith(SUFFIX) else None


@pytest.fixture
def fdir(request: pytest.FixtureRequest, tmp_path: Path) -> "Bench":
    """Give a Bench for the firmware under test.

    Its check, inject, run and explore fail the test if they fail.
    """
    return Bench(_firmware(request.config), request.path.parent, tmp_path, _policy(request.config))


class Bench:
    """Runs API functions on the firmware under test, and fails the current test if one does not pass.

    Get one from the `fdir` fixture. Each method takes the keywords of the function of its name in
    `fdirlab.tools.api`, and returns that function's result. The file and `spacecraft` are relative to the
    test's own file. Bad input, lost firmware and an incomplete search fail the test too.

    Args:
        firmware: The firmware under test, or None for the one that each file names.
        folder: The folder to which files are relative.
        scratch: The folder for campaigns and minimal scenarios, unless a call gives `out`.
        policy: "published" or "any", or None for the policy that each file names.
    """

    def __init__(self, firmware: str | None, folder: Path, scratch: Path, policy: str | None = None) -> None:
        self.firmware, self.folder, self.policy = firmware, folder, policy
        self.outs = (scratch / f"fdirlab-{number}" for number in itertools.count(1))

    def check(self, file: str | Path | None = None, **options: Any) -> dict[str, Any]:
        """Run `api.check`, and fail the test if a requirement is broken."""
        from . import api

        __tracebackhide__ = True
        return self._check(api.check, file, {"out": next(self.outs)} | options)

    def inject(self, file: str | Path, **options: Any) -> dict[str, Any]:
        """Run a scenario with `api.inject`, and fail the test on a violation or an unmet expectation."""
        from . import api

        __tracebackhide__ = True
        return self._check(api.inject, file, options)

    def run(self, file: str | Path | None = None, **options: Any) -> dict[str, Any]:
        """Run a campaign with `api.run`, and fail the test if the campaign does not pass."""
        from . import api

        __tracebackhide__ = True
        return self._check(api.run, file, {"out": next(self.outs)} | options)

    def explore(self, file: str | Path | None = None, **options: Any) -> dict[str, Any]:
        """Run `api.explore`, and fail the test if a requirement is broken or the search is incomplete."""
        from . import api

        __tracebackhide__ = True
        return self._check(api.explore, file, {"out": next(self.outs)} | options)

    def _check(
        self, job: Callable[..., Any], file: str | Path | None, options: dict[str, Any]
    ) -> dict[str, Any]:
        from . import api

        __tracebackhide__ = True
        if options.get("spacecraft"):
            options = options | {"spacecraft": self.folder / options["spacecraft"]}
        try:
            result = job(
                file and self.folder / file, **{"firmware": self.firmware, "policy": self.policy} | options
            )
        except (api.InputError, api.FirmwareLost) as error:
            problems = [str(error)]
        else:
            if result["passed"] and (job is api.check or result.get("complete", True)):
                return result
            problems = list(_problems(result))
        pytest.fail("\n".join(problems), pytrace=False)


class _File(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield _Item.from_parent(self, name=self.path.name[: -len(SUFFIX)])


class _Item(pytest.Item):
    def runtest(self) -> None:
        from .hardware.files import is_scenario
        from .inputs import InputError
        from .inputs.documents import read_toml

        try:
            scripted = is_scenario(read_toml(self.path))
        except InputError:
            scripted = True
        factory = getattr(self.config, "_tmp_path_factory", None)
        scratch = factory.mktemp("fdirlab") if factory else Path(tempfile.mkdtemp(prefix="fdirlab-"))
        bench = Bench(_firmware(self.config), self.path.parent, scratch, _policy(self.config))
        (bench.inject if scripted else bench.run)(self.path)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


def _join_option(words: Sequence[str], folder: Path) -> list[str]:
    joined: list[str] = []
    for word in words:
        if joined[-1:] == [_OPTION] and os.path.exists(folder / word):  # noqa: PTH110 (it never raises)
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _firmware(config: pytest.Config) -> str | None:
    name, base = config.getoption(_OPTION), config.invocation_params.dir
    if not name:
        name, base = config.getini("fdir_firmware"), config.rootpath
    if not name or name.lower() in ("reference", "none") or name.lower().startswith(("serial:", "mutant:")):
        return name or None
    return str(base / name)


def _policy(config: pytest.Config) -> str | None:
    return config.getoption("--fdir-policy") or config.getini("fdir_policy") or None


def _problems(result: dict[str, Any]) -> Iterator[str]:
    yield from result.get("unmet", ())
    if result["passed"]:
        yield from result["notes"]
    shown = set()
    for violation in result["violations"]:
        if violation["requirement"] not in shown:
            shown.add(violation["requirement"])
            yield f"{violation['requirement']} is broken: {violation['cause']}"
            if violation.get("scenario"):
                yield f"  minimal scenario: {violation['scenario']}"
    if result.get("verdict") == "departs" and not result["set_aside"]:
        yield f"the log departs from the model, which the published policy forbids: {result['reason']}"
    if (result.get("serial") or {}).get("late"):
        yield f"{result['serial']['late']:,} of the board's answers missed the deadline"
    if "report" in result:
        yield f"report: {result['report']}"
    timeline = result.get("timeline") or next(iter(result["violations"]), {}).get("timeline", [])
    for entry in timeline[:_TIMELINE_LINES]:
        yield f"{entry['clock']:>14}  {entry['event']:<14} {entry['text']}"
