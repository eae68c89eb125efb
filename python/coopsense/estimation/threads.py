# SPDX-License-Identifier: GPL-3.0-or-later
"""Our matrices are small. On a busy machine, BLAS threads that wait for each other cost more
than the arithmetic."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_solves = 0
_limit: Any = None


@cache
def loaded_libraries() -> Any:
    """Call it before threads start. The search runs Python while it holds the loader's lock, and
    so deadlocks with a thread that holds Python's lock and loads a library, as Qt does."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last solve to end puts it back."""
    global _solves, _limit
    with _lock:
        if not _solves:
            _limit = loaded_libraries().limit(limits=1, user_api="blas")
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                _limit.restore_original_limits()
