# SPDX-License-Identifier: GPL-3.0-or-later
"""A running command's output: a state on standard output, and a log on standard error."""

import errno
import math
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import click

from ..core.log import Log

SECONDS_ON_A_TERMINAL, SECONDS_IN_A_FILE = 0.5, 10.0


def _echo(text: str, **how: Any) -> None:
    """A log on a full disk must not end the service."""
    try:
        click.echo(text, **how)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise


class Console:
    """On a terminal the state is redrawn in place, below the log. Any thread may use it."""

    def __init__(self) -> None:
        self._terminal = sys.stdout.isatty()
        self._period = SECONDS_ON_A_TERMINAL if self._terminal else SECONDS_IN_A_FILE
        self._due = time.monotonic() + self._period
        self._lines_drawn = 0
        self._lock = threading.Lock()

    @property
    def rows(self) -> int:
        """How many lines the state may have."""
        return max(shutil.get_terminal_size().lines - 4, 8) if self._terminal else 40

    @property
    def levels(self) -> Log:
        """The log, with warnings and errors marked as such."""
        return Log(
            self.log,
            lambda text: self.log(f"warning: {text}"),
            lambda text: self.log(f"error: {text}"),
        )

    def log(self, text: str) -> None:
        with self._lock:
            self._erase()
            _echo(f"{time.strftime('%H:%M:%S')} {text}", err=True)

    def refresh(self, state: Callable[[], list[str]]) -> None:
        """Show `state()`, if it is time to."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + self._period
        # A line that wrapped could not be erased.
        width = shutil.get_terminal_size().columns - 1 if self._terminal else None
        lines = [line[:width] for line in state()]
        with self._lock:
            self._erase()
            _echo("\n".join(lines))
            self._lines_drawn = len(lines) if self._terminal else 0

    def finish(self, lines: list[str]) -> None:
        with self._lock:
            self._erase()
            self._due = math.inf
            _echo("\n".join(lines))

    def _erase(self) -> None:
        if self._lines_drawn:
            click.echo(f"\x1b[{self._lines_drawn}F\x1b[J", nl=False)
        self._lines_drawn = 0


@contextmanager
def progress_bar(layout: str) -> Iterator[Callable[[float], None]]:
    """Takes the share of the work done. A terminal shows it, once the work has taken a while."""
    with ExitStack() as stack:

        @cache  # made at the first call, from which its times count
        def bar() -> Any:
            from tqdm import tqdm

            made = tqdm(total=1, bar_format=layout, delay=0.3, miniters=0, leave=False, position=0)
            return stack.enter_context(made)

        yield lambda done: bar().update(done - bar().n) if sys.stderr.isatty() else None
