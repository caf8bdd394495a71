"""What a long command says while it runs, and how it stops when told to."""

import logging
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ..campaign.stderr import forgiving_stderr
from .terminal import before_output

_LINE_EVERY_S = 60.0
_PACE_OVER_S = 60.0


class _Display(logging.Handler):
    """A bar on a terminal. Elsewhere, a line for each quarter and at least one a minute."""

    def __init__(self, unit: str, estimates: bool) -> None:
        super().__init__()
        self.unit, self.estimates = unit, estimates
        self.console = Console(file=forgiving_stderr(), markup=False, highlight=False, emoji=False)
        self.has_bar = self.console.is_terminal
        columns = (BarColumn(), TextColumn("{task.description}"))
        self.bar = Progress(
            *columns, console=self.console, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self.task = self.bar.add_task("")
        self.samples: deque[tuple[float, int]] = deque()
        self.said_at, self.said_quarter = time.monotonic(), 0

    def emit(self, record: logging.LogRecord) -> None:
        self.console.print(record.getMessage(), soft_wrap=True)

    def update(self, done: int, total: int) -> None:
        now, quarter = time.monotonic(), 4 * done // total
        if not self.samples:
            self.said_quarter = quarter
        text = f"{done:,}/{total:,} {self.unit}{self._time_left(now, done, total)}"
        if self.has_bar:
            self.bar.update(self.task, completed=done, total=total, description=text)
            self.bar.start()
        elif quarter > self.said_quarter or (
            (self.estimates or done) and now - self.said_at >= _LINE_EVERY_S
        ):
            self.console.print(text)
            self.said_at, self.said_quarter = now, quarter

    def hide(self) -> None:
        if self.has_bar:
            self.bar.stop()

    def _time_left(self, now: float, done: int, total: int) -> str:
        self.samples.append((now, done))
        while len(self.samples) > 2 and now - self.samples[1][0] > _PACE_OVER_S:
            self.samples.popleft()
        then, before = self.samples[0]
        if done <= before or done == total or not self.estimates:
            return ""
        minutes, seconds = divmod(round((total - done) * (now - then) / (done - before)), 60)
        return f", {minutes // 60}:{minutes % 60:02}:{seconds:02} left"


@contextmanager
def progress_bar(unit: str = "missions", estimates: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Show progress and the campaign's notices on stderr, from the first update on.

    `estimates` says whether the parts take about equally long, so that the time left can be told.
    """
    display, log = _Display(unit, estimates), logging.getLogger("fdirlab")
    log.addHandler(display)
    log.setLevel(logging.INFO)
    before_output.append(display.hide)
    try:
        with _stopping_on_signals():
            yield display.update
    finally:
        log.removeHandler(display)
        display.hide()
        before_output.remove(display.hide)


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Make SIGTERM and SIGHUP act as Ctrl-C does, unless they are ignored, as under nohup."""
    caught: list[int] = []

    def stop(number: int, frame: object) -> None:
        # A closing terminal sends two hang-ups, and the second must not cut the tidying short.
        if not caught:
            caught.append(number)
            raise KeyboardInterrupt

    known = (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
    numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(128 + (caught[0] if caught else signal.SIGINT)) from None
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
