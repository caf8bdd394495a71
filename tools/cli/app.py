"""What the commands share: common flags, JSON output and exit statuses.

The work is done in `api`, which each command imports when it runs, so that `--help` answers at once.
"""

import atexit
import codecs
import gc
import io
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ..inputs import InputError
from ..inputs.shares import parse_share
from ..report.record import command_line
from .statuses import BAD_INPUT, BROKEN, FAILED, explain, library_exits_as_failures
from .terminal import say, warn, write

GROUPS = {
    "Test firmware": ("init", "check", "inject", "run", "replay", "report", "compare", "navigate"),
    "Go past sampling": ("explore", "shrink", "extract", "fmea", "mutants", "flip"),
    "Connect hardware and ground software": ("header", "device", "spacewire"),
    "Estimate from a log, and solve chains": ("estimate", "validate", "markov"),
    "Analyse a design": ("tree", "tolerance", "survive", "propagate", "redundancy", "allocate"),
    "Exchange files": ("examples", "export", "schema"),
}
"""The commands as `--help` lists them: the main job first, in the order that it is done."""


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError) as error:
            # Typer would turn these into status 1, and say nothing of the cause.
            raise RuntimeError(f"a pipe or a file ended early: {error!r}") from error
        except Exception as error:
            # A wrong flag or value, which Typer then prints. Its class differs between versions of Typer.
            if usage_message := getattr(error, "format_message", None):
                _answer_error(usage_message(), BAD_INPUT)
            raise

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names]
                )


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """List the arguments as fdirlab names them. Some versions of Typer would add brackets."""
        return ["[OPTIONS]", *(str(p.metavar) for p in self.params if p.param_type_name == "argument")]


class _App(typer.Typer):
    def command(self, *arguments: Any, **options: Any) -> Any:
        return super().command(*arguments, **{"cls": Command, **options})


app = _App(
    cls=_Commands,
    help="Inject faults into an emulated spacecraft computer, and check its FDIR logic.",
    epilog="Start with `fdirlab init mine`. Every command takes --help and --json.\n\n"
    "Exit status: 0 done; 1 a requirement is broken or the log departs; 2 bad input; "
    "3 firmware or link lost; 4 out of memory, or an internal error.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, show_default=False)


def share_option(text: str) -> Any:
    def parse(value: str) -> float:
        try:
            return parse_share(value)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(help=text, metavar="SHARE", show_default=False, parser=parse)


def argument(text: str, metavar: str) -> Any:
    return typer.Argument(help=text, metavar=metavar, show_default=False)


Json = Annotated[bool, option("Print one JSON object.", None, "--json")]
Set = Annotated[
    list[str] | None, option("Override a key of the file. May be repeated.", "KEY=VALUE", "--set")
]
Firmware = Annotated[
    str | None,
    option("'reference', 'none', file.py:Class, tables.toml, a library, an ELF file, or serial:PORT.", "F"),
]
Computer = Annotated[str | None, option("The computer to emulate: dual, tmr or simplex.", "NAME")]
Policy = Annotated[
    str | None, option("'published', the default, or 'any', which judges outcomes alone.", "NAME")
]
Spacecraft = Annotated[Path | None, option("The description of your own hardware.", "FILE")]
Junit = Annotated[Path | None, option("Also write the result as JUnit XML.", "FILE")]
Report = Annotated[Path | None, option("Also write the result as an HTML page.", "FILE.html")]
Seed = Annotated[int | None, option("One seed gives one log.", "S")]
Campaign = Annotated[Path, argument("A campaign folder.", "DIR")]
Log = Annotated[Path, argument("A campaign folder, or a rig's log: CSV, .xlsx or JSON lines.", "LOG")]
Params = Annotated[Path | None, option("The model's parameters, or a campaign to take them from.", "FILE")]
Labels = Annotated[Path | None, option("JSON that gives each label its states.", "FILE")]
Down = Annotated[str | None, option("The down states or labels, with commas.", "NAMES")]
Up = Annotated[str | None, option("The up states or labels, with commas.", "NAMES")]
MODEL_HELP = "'published', 'as-built', a CSV with columns from,to,rate, or a TOML chain."


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        write(f"fdirlab {version('fdirlab')}\n")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def read_overrides(assignments: list[str] | None) -> dict[str, Any]:
    from ..inputs.documents import parse_overrides

    return parse_overrides(assignments or [])


def answer(
    result: dict[str, Any], as_json: bool, view: Callable[[dict[str, Any]], None], broken: bool = False
) -> None:
    """Print a result, as JSON or through its view, and exit with status 1 if it is `broken`."""
    if as_json:
        write(json.dumps(result, allow_nan=False) + "\n")
    else:
        view(result)
        if "report" in result:
            say(f"Report: {result['report']}")
    if broken:
        raise typer.Exit(BROKEN)


def _answer_error(message: str, status: int) -> None:
    if "--json" in sys.argv:
        with suppress(InputError):
            write(json.dumps({"error": message, "status": status}) + "\n")


def _allow_any_text() -> None:
    """Escape any character that the terminal's code page lacks. ASCII means that none was set."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_unset = codecs.lookup(sys.stdout.encoding).name == "ascii"
        sys.stdout.reconfigure(encoding="utf-8" if is_unset else None, errors="backslashreplace")


def _stand_in_for_closed_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115


def _use_one_blas_thread() -> None:
    """Keep BLAS to one thread, unless the user has set it. This must come before numpy is imported.

    BLAS threads spin while they wait for each other, which stalls a busy machine, and the matrices are small.
    """
    if "OMP_NUM_THREADS" not in os.environ:
        for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(name, "1")


def main() -> None:
    # Importing the libraries makes many lasting objects. Scanning them, then and at exit, frees nothing.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    _stand_in_for_closed_streams()
    _allow_any_text()
    _use_one_blas_thread()
    command_line.set(sys.argv[1:])
    with library_exits_as_failures():
        _run()


def _run() -> None:
    try:
        app(prog_name="fdirlab")
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        status = FAILED
        try:
            message, status = explain(error)
            warn(f"error: {message}")
            _answer_error(message, status)
        finally:
            # Even if there is no memory left for the message: Python's own status would be 1.
            sys.exit(status)
