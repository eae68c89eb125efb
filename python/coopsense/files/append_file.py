# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that grow by whole records, and survive a killed process or a full disk."""

import contextlib
import fcntl
import os
import stat
import threading
from collections.abc import Callable
from typing import BinaryIO

from ..core.errors import InputError
from .atomic import FilePath, check_output

SECONDS_BETWEEN_SYNCS = 1.0


class AppendFile:
    """Appends to `path`, with no buffer of its own. Another thread syncs it to the disk.

    Args:
        sound_length: Is given what the file already holds, and returns the bytes up to the end
            of its last whole record. It raises `InputError` if the file is of another kind.
    """

    def __init__(self, path: FilePath, sound_length: Callable[[BinaryIO], int]) -> None:
        check_output(path)
        self.path = os.fspath(path)
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        self.length: int | None = None  # a pipe or a device has none
        self._syncing: threading.Timer | None = None
        self._unsynced = False
        self._closing = threading.Lock()
        try:
            regular = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
            if regular and self.path not in ("/dev/stdout", "/dev/stderr"):
                self._resume(sound_length)
        except BaseException:
            os.close(self._descriptor)
            raise

    def append(self, record: bytes) -> None:
        """Write all of `record`, or none of it and raise `OSError`."""
        rest = memoryview(record)
        try:
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
        except OSError as error:
            if self.length is not None:
                with contextlib.suppress(OSError):
                    os.ftruncate(self._descriptor, self.length)
            raise OSError(f"cannot write {self.path}: {error.strerror}") from None
        if self.length is not None:
            self.length += len(record)
            if not self._unsynced:
                self._unsynced = True
                self._syncing = threading.Timer(SECONDS_BETWEEN_SYNCS, self.sync)
                self._syncing.daemon = True
                self._syncing.start()

    def sync(self) -> None:
        # A disk that cannot do it fails the next write too, which is reported.
        with self._closing, contextlib.suppress(OSError):
            if self._unsynced:
                self._unsynced = False
                os.fsync(self._descriptor)

    def close(self) -> None:
        if self._syncing:
            self._syncing.cancel()
        self.sync()
        if self._descriptor >= 0:
            os.close(self._descriptor)
        self._descriptor = -1

    def _resume(self, sound_length: Callable[[BinaryIO], int]) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with open(self.path, "rb") as file:
                self.length = sound_length(file)
        except BlockingIOError:
            raise InputError(f"cannot add to {self.path}: another program is writing it") from None
        except InputError as error:
            raise InputError(f"will not add to {self.path}: {error}") from None
        os.ftruncate(self._descriptor, self.length)
