"""The manual's commands run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:console|python)")], ids=lambda page: page.name
)
def test_its_commands_run(page, cli, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for language, block in re.findall(r"```(console|diff)\n(.*?)```", page.read_text(), re.S):
        if language == "diff":
            name, *lines = block.removeprefix("--- ").splitlines()
            old, new = ("\n".join(line[1:] for line in lines if line[:1] != sign) for sign in "+-")
            source = (tmp_path / name).read_text()
            assert source.count(old) == 1
            (tmp_path / name).write_text(source.replace(old, new))
        for command in re.findall(r"(?m)^\$ fdirlab (.*)", block):
            status = int(command.partition("# exit status ")[2] or 0)
            assert cli(*shlex.split(command, comments=True), status=status).stdout
    for program in blocks(page, "python"):
        assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
