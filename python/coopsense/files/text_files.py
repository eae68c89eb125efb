# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a text file, however its editor encoded it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.errors import InputError
from .atomic import FilePath

# What editors and spreadsheets write. More candidates would only make the guess worse.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1251", "cp932"]


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Put the name of the file before any complaint about it."""
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name")
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_text(path: FilePath, most_bytes: int) -> str:
    """The text of a file, with plain newlines. Call it inside `reading`."""
    with open(path, "rb") as file:
        return decode_text(file.read(most_bytes + 1), most_bytes)


def decode_text(data: bytes, most_bytes: int) -> str:
    if len(data) > most_bytes:
        raise InputError(f"the file is larger than the limit of {most_bytes // 2**20} MiB")
    # A guess can miss sound UTF-8, which is what we write, so only other bytes are guessed at.
    text = data.decode(errors="replace").rstrip("\0")
    if "\0" in text or "\N{REPLACEMENT CHARACTER}" in text:
        from charset_normalizer import from_bytes

        text = str(from_bytes(data, cp_isolation=_ENCODINGS).best() or "\0 ")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
