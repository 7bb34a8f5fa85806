"""Show on standard error what a command is doing."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Lines(logging.Formatter):
    """For a pipe or a journal: every line, with the seconds since the start."""

    def __init__(self) -> None:
        super().__init__()
        self.began = time.time()

    def format(self, record: logging.LogRecord) -> str:
        return f"{record.created - self.began:7.1f} s  {record.getMessage()}"


class Spinner(logging.Handler):
    """For a terminal: the latest line beside a running clock. Warnings and finished days stay on the screen."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        super().__init__()
        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self.progress = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
        self.line = self.progress.add_task("start")
        self.progress.start()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING or getattr(record, "milestone", False):
            self.progress.console.print(record.getMessage())
        else:
            self.progress.update(self.line, description=record.getMessage())

    def close(self) -> None:
        self.progress.stop()
        super().close()


@contextmanager
def showing_progress(*, spinner: bool = True) -> Iterator[None]:
    handler = Spinner() if spinner and sys.stderr.isatty() else logging.StreamHandler()
    handler.setFormatter(Lines())
    logger = logging.getLogger("dayahead")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        handler.close()
