# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that spread a command's work over processes, or over a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass

import click

from ..core.errors import InputError
from ..core.optional import optional
from . import options
from .options import option


@dataclass(frozen=True)
class Workers:
    jobs: int = option(
        "--jobs", type=options.whole(1, 1024), default=1, help="Use this many processes."
    )
    scheduler: str | None = option(
        "--scheduler", metavar="ADDRESS", help="Use a Dask cluster: tcp://HOST:8786."
    )

    @contextmanager
    def executor(self) -> Iterator[Executor | None]:
        if self.scheduler and self.jobs > 1:
            raise InputError("give --jobs or --scheduler, and not both")
        if self.scheduler:
            try:
                client = optional("distributed", "--scheduler").Client(self.scheduler, timeout=10)
            except (OSError, ValueError) as error:
                raise InputError(f"cannot use Dask at {self.scheduler}: {error}") from error
            with client:
                if not client.nthreads():
                    click.echo("The scheduler has no workers yet. Waiting for one", err=True)
                yield client.get_executor(pure=False)
        elif self.jobs > 1:
            from concurrent.futures import ProcessPoolExecutor

            with ProcessPoolExecutor(self.jobs) as pool:
                yield pool
        else:
            yield None


worker_options = options.gathered("workers", Workers)
