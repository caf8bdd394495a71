"""The manual's commands run and print what it shows, and its links lead somewhere.

The blocks of a page run in order, in a new folder that holds the examples. docs/design.md says how to
write them, and how to rewrite the shown output from a real run.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from difflib import SequenceMatcher
from pathlib import Path

import pytest
from fdirlab.tools import api

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
LEFT_OUT = "..."


def is_shown(shown, printed):
    """Whether the lines are those printed, where `...` stands for any number of lines."""
    pattern = "".join(r"(?:.*\n)*" if line == LEFT_OUT else re.escape(line) + "\n" for line in shown)
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in printed)))


def rewritten(shown, printed):
    """What was printed, with lines left out in about the places where `shown` leaves them out."""
    if LEFT_OUT not in shown:
        return printed

    def nearest(line, first):
        places = range(first, len(printed))
        return max(places, key=lambda n: SequenceMatcher(None, line, printed[n]).ratio(), default=first)

    excerpts = [part.splitlines() for part in re.split(r"(?m)^\.\.\.$\n?", "\n".join(shown))]
    lines, end = [], 0
    for excerpt in filter(None, excerpts):
        start = nearest(excerpt[0], end)
        lines += [LEFT_OUT] * (start > end)
        end = nearest(excerpt[-1], start) + 1
        lines += printed[start:end]
    return lines + [LEFT_OUT] * (end < len(printed))


class Reader:
    """Does what a page says, and gives back each block as it should read."""

    def __init__(self, folder, cli, need):
        self.folder, self.cli, self.need = folder, cli, need

    def follow(self, match):
        language, text = match.groups()
        if language == "console":
            text = "".join(map(self.run, re.split(r"(?m)^\$ ", text)[1:]))
        elif language == "diff":
            self.edit(text)
        elif named := re.match(r"# ([\w./-]+\.(?:toml|py))\n", text):
            text = named[0] + self.file(self.folder / named[1], text[named.end() :])
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], cwd=self.folder, check=True)
        return f"```{language}\n{text}```"

    def run(self, session):
        command, *shown = session.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        if program == "fdirlab":
            output = self.cli(*arguments, status=int(command.partition("# exit status ")[2] or 0)).stdout
            assert output, command
        else:
            self.need(program, *command.partition("# needs ")[2].split())
            output = subprocess.check_output([program, *arguments], cwd=self.folder, text=True)
        printed = [line.rstrip() for line in output.strip("\n").splitlines()]
        if shown and not is_shown(shown, printed):
            shown = rewritten(shown, printed)
        return "".join(f"{line}\n" for line in (f"$ {command}", *shown))

    def edit(self, diff):
        name, *lines = diff.removeprefix("--- ").splitlines()
        old, new = ("\n".join(line[1:] for line in lines if line[:1] != sign) for sign in "+-")
        source = (self.folder / name).read_text()
        assert source.count(old) == 1
        (self.folder / name).write_text(source.replace(old, new))

    def file(self, path, text):
        if not path.exists():
            path.write_text(text)
        return path.read_text()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(console|python)", p.read_text())], ids=lambda page: page.name
)
def test_its_commands_print_what_it_shows(page, cli, need, tmp_path, monkeypatch):
    for variable in ("COLUMNS", "FORCE_COLOR"):
        monkeypatch.delenv(variable, raising=False)
    api.examples(tmp_path / "examples")
    text = page.read_text()
    real = BLOCK.sub(Reader(tmp_path, cli, need).follow, text)
    if os.environ.get("REWRITE_MANUAL") and real != text:
        page.write_text(real)
    assert page.read_text() == real, "run this test with REWRITE_MANUAL=1, and read the page's changes"


@pytest.mark.parametrize(
    ("shown", "is_right", "mended"),
    [
        ("one 1|two 2|three 3", True, "one 1|two 2|three 3"),
        ("...|two 2|...", True, "...|two 2|..."),
        ("one 1|two 2", False, "one 1|two 2|three 3"),
        ("one 7|...", False, "one 1|..."),
        ("...|two 2", False, "...|two 2|..."),
        ("one 1|...|three 4", False, "one 1|...|three 3"),
        ("...|three 3|...|one 1", False, "...|three 3"),
    ],
)
def test_wrong_output_is_noticed_and_rewritten(shown, is_right, mended):
    printed = ["one 1", "two 2", "three 3"]
    assert is_shown(shown.split("|"), printed) == is_right
    assert rewritten(shown.split("|"), printed) == mended.split("|")


def test_the_api_reference_is_current():
    script = runpy.run_path(ROOT / "docs/api_reference.py")
    if os.environ.get("REWRITE_MANUAL"):
        script["PAGE"].write_text(script["reference"]())
    assert script["PAGE"].read_text() == script["reference"](), "run docs/api_reference.py"


def test_make_bench_runs_every_benchmark_that_needs_no_peer():
    scripts = {path.stem for path in (ROOT / "benchmarks").glob("*.py") if "__main__" in path.read_text()}
    listed = re.findall(r"\w+", re.findall(r"(?s)BENCHMARKS :=(.*?)\n\n", (ROOT / "Makefile").read_text())[0])
    assert scripts - {*listed} == {"flip", "flip_agreement", "mutation"}


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md"])
def test_every_page_is_listed(contents):
    linked = {*re.findall(r"\]\((?:docs/)?([\w-]+\.md)", (ROOT / contents).read_text())}
    assert {page.name for page in PAGES} - linked <= {Path(contents).name, "README.md"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", target.read_text()))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ], file
