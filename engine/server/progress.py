"""Progress on stderr. Rich is imported only when there is something to show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def byte_bar(title: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Show a bar, and yield the function that sets how many bytes are done."""
    if not shown:
        yield lambda done: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    columns = (title, BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def spinner(title: str, shown: bool) -> Iterator[None]:
    """Show that work of unknown length is going on."""
    if not shown:
        yield
        return

    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), title, TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False, transient=True) as line:
        line.add_task(title, total=None)
        yield
