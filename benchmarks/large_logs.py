"""The memory and CPU time that `estimate` takes on logs at the size limits, and on files past them."""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

MEGABYTE = 1 << 20
MAX_BYTES, MAX_LINES = 256 * MEGABYTE, 20_000_000
HEADER = "mission,time,state\n"
STATES = ("up", "down")

Writer = Callable[[Path], None]


def filled(header: str, groups: Callable[[], Iterable[str]], most_lines: int = MAX_LINES) -> Writer:
    """Make a writer of a log with as many of the groups of lines as the limits allow."""

    def write(path: Path) -> None:
        size, lines = len(header), 1
        with path.open("w") as file:
            file.write(header)
            for group in groups():
                size, lines = size + len(group), lines + group.count("\n")
                if size > MAX_BYTES or lines > most_lines:
                    break
                file.write(group)

    return write


def usual() -> Iterator[str]:
    for mission in range(MAX_LINES):
        rows = (
            f"{mission},{step * (9.1234 + mission % 97 / 89):.4f},{STATES[step % 2]}\n" for step in range(10)
        )
        yield f"{''.join(rows)}{mission},100,END\n"


def lives() -> Iterator[str]:
    for mission in range(MAX_LINES):
        life = 1 + mission * 7919 % 999_983
        yield f"{mission:x},0,u\n{mission:x},{life},d\n{mission:x},{life},END\n"


def one_mission(states: str) -> Callable[[], Iterator[str]]:
    return lambda: (
        f"{step * 3 + step % 7 // 3},{states[step % len(states)]}\n" for step in range(MAX_LINES - 1)
    )


def interleaved() -> Iterator[str]:
    for step in reversed(range(1_999_999)):
        yield "".join(f"{mission},{step * 3 + step % 7 // 3},{'ud'[step % 2]}\n" for mission in range(10))


def repeated(head: bytes, block: bytes, megabytes: int) -> Iterator[bytes]:
    yield head
    yield from [block * (MEGABYTE // len(block))] * megabytes


def plain(block: bytes, megabytes: int, opener: Callable = open) -> Writer:
    def write(path: Path) -> None:
        with opener(path, "wb") as file:
            file.writelines(repeated(HEADER.encode(), block, megabytes))

    return write


def workbook(rows: Callable[[], Iterable[bytes]], prologue: bytes = b"") -> Writer:
    def write(path: Path) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(
                "xl/workbook.xml", '<workbook><sheets><sheet name="a" r:id="1"/></sheets></workbook>'
            )
            link = '<Relationships><Relationship Id="1" Type="worksheet" Target="a.xml"/></Relationships>'
            archive.writestr("xl/_rels/workbook.xml.rels", link)
            with archive.open("xl/a.xml", "w") as sheet:
                sheet.write(prologue + b"<worksheet><sheetData>")
                sheet.writelines(rows())
                sheet.write(b"</sheetData></worksheet>")

    return write


def full_sheet() -> Iterator[bytes]:
    lines = (line for group in usual() for line in group.split())
    for _, line in zip(
        range(1 + 11 * 95_000), (line for part in ([HEADER.strip()], lines) for line in part), strict=False
    ):
        cells = "".join(f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in line.split(","))
        yield f"<row>{cells}</row>".encode()


LAUGHS = b'<!DOCTYPE a [<!ENTITY a0 "ha">%s]>' % b"".join(
    b'<!ENTITY a%d "%s">' % (level + 1, b"&a%d;" % level * 10) for level in range(10)
)
OPEN = ("--length", "last", "--down", "d")
AT_THE_LIMIT: dict[str, tuple[Writer, tuple[str, ...]]] = {
    "missions of 11 rows": (filled(HEADER, usual), ()),
    "a life test": (filled(HEADER, lives), ("--down", "d")),
    "missions of one row": (
        filled(HEADER, lambda: (f"{n:x},0,{'uud'[n % 3]}\n" for n in range(MAX_LINES // 2))),
        ("--length", "9", "--down", "d"),
    ),
    "one mission": (filled("time,state\n", one_mission("ud")), OPEN),
    "one mission that never fails": (filled("time,state\n", one_mission("uv")), OPEN),
    "one polled mission": (filled("time,state\n", one_mission("uuuuudd")), (*OPEN, "--polled")),
    "interleaved, newest first": (filled(HEADER, interleaved), (*OPEN, "--start", "first")),
    "outages": (
        filled(
            "start,end\n", lambda: (f"{n * 9 + n % 5},{n * 9 + 6}\n" for n in range(MAX_LINES)), 1_000_001
        ),
        ("--length", "1e7"),
    ),
    "a full sheet": (workbook(full_sheet), ()),
}
PAST_A_LIMIT: dict[str, Writer] = {
    "257 MB": plain(b"1,0.123456789,up\n", 257),
    "too many lines": plain(b"1,0.12345,up\n", 255),
    "one line": plain(b"a,", 255),
    "gzip of 1 GB": plain(b"1,0.123456789,up\n", 1024, gzip.open),
    "gzip of blank lines": plain(b"\n", 255, gzip.open),
    "workbook of 1 GB": workbook(lambda: repeated(b"", b"<row/>", 1024)),
    "workbook of empty rows": workbook(lambda: repeated(b"", b"<row/>", 255)),
    "workbook of too many rows": workbook(lambda: repeated(b"", b"<row><c><v>1</v></c></row>", 255)),
    "workbook of other elements": workbook(lambda: repeated(b"", b"<a/>", 255)),
    "workbook of one row": workbook(lambda: repeated(b"<row>", b"<c><v>1</v></c>", 255)),
    "workbook of one cell": workbook(lambda: repeated(b"<row><c><v>", b"1", 255)),
    "workbook, nested": workbook(lambda: repeated(b"", b"<a>", 255)),
    "workbook of entities": workbook(lambda: [b"<row><c><v>&a10;</v></c></row>"], LAUGHS),
}


def measure(name: str, write: Writer, flags: Iterable[str]) -> tuple[int, float, float]:
    """Run `estimate` on a log, and return its exit status, its peak in megabytes and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "log"))
        command = [sys.executable, "-m", "fdirlab.tools.cli", "estimate", "log", *flags]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as process:
            message = process.stderr.read().decode().strip()
            _, status, usage = os.wait4(process.pid, 0)
        status, peak = os.waitstatus_to_exitcode(status), usage.ru_maxrss / 1024
        seconds, size = usage.ru_utime + usage.ru_stime, path.stat().st_size / MEGABYTE
    print(f"{name:30}{size:6.1f} MB  exit {status}  {peak:5.0f} MB  {seconds:5.1f} s  {message}", flush=True)
    return status, peak, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="the names of some cases")
    only, missed = parser.parse_args().only, []
    for name, write in PAST_A_LIMIT.items():
        if name in only or not only:
            status, peak, seconds = measure(name, write, ())
            missed += [name] * (status != 2 or peak > 300 or seconds > 2)
    if (name := "too many ENDs to add") in only or not only:
        # No count of lines or bytes shows this, so the rows are read until their missions do.
        write = filled(HEADER, lambda: (f"{n:x},0,u\n" for n in range(MAX_LINES - 1)))
        status, peak, _ = measure(name, write, ("--length", "9", "--down", "d"))
        missed += [name] * (status != 2 or peak > 500)
    for name, (write, flags) in AT_THE_LIMIT.items():
        if name in only or not only:
            status, peak, _ = measure(name, write, flags)
            missed += [name] * (status != 0 or peak > 1000)
    sys.exit(f"Missed the target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
