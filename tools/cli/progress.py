from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """On stderr, from the first update on. Where that is not a terminal, a line for each quarter."""
    console = Console(stderr=True)
    columns = ("missions", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("")

    def update(done: int, total: int) -> None:
        if console.is_terminal:
            bar.start()
        elif 4 * done // total > 4 * bar.tasks[0].completed // total:
            console.print(f"{done}/{total} missions", highlight=False)
        bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        if console.is_terminal:
            bar.stop()
