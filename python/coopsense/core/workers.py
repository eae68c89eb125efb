# SPDX-License-Identifier: GPL-3.0-or-later
"""Running independent tasks here, or on any `concurrent.futures.Executor`."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, TypeVar

from .errors import InputError

T = TypeVar("T")


def results_of(
    task: Callable[[Any], T], inputs: Iterable, executor: Executor | None
) -> Iterator[T]:
    """In the order of `inputs`, so that nothing depends on which worker is quicker."""
    if not isinstance(executor, Executor | None):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For Dask, give client.get_executor()"
        )
    return executor.map(task, inputs) if executor else map(task, inputs)
