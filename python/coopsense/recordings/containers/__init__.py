# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of file that hold samples. A new one is a row of `HEADERS`, or a module here."""

from typing import Protocol

from ..folders import File
from ..layout import Layout, Request
from . import file_meta, kraken, matlab, npy, sigmf, wav
from .headers import HEADERS


class Container(Protocol):
    """What each of those modules defines."""

    @property
    def NAME(self) -> str: ...

    @property
    def EXTENSIONS(self) -> tuple[str, ...]: ...  # each is also a value for --format

    def recognises(self, file: File) -> bool:
        """Whether the first bytes of `file`, or a file beside it, show that it is of this kind."""

    def layout(self, file: File, request: Request) -> Layout:
        """Where its samples lie and what they mean. Raises InputError if that cannot be told."""


# SigMF comes first, because its metadata can describe a file of any other kind.
CONTAINERS: tuple[Container, ...] = (sigmf, wav, npy, matlab, kraken, *HEADERS, file_meta)
