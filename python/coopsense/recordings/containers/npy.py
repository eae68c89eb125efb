# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files."""

import io

from numpy.lib.format import MAGIC_LEN, read_array_header_1_0, read_array_header_2_0

from ...core.errors import InputError
from ..folders import File
from ..formats import format_of
from ..layout import Layout, Request
from .array_layout import add_array

NAME = "NumPy"
EXTENSIONS: tuple[str, ...] = (".npy",)


def recognises(file: File) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def layout(file: File, request: Request) -> Layout:
    read_header = read_array_header_1_0 if file.head[6:7] == b"\1" else read_array_header_2_0
    (head := io.BytesIO(file.head)).seek(MAGIC_LEN)
    try:
        shape, by_columns, dtype = read_header(head)
    except Exception:  # NumPy lets through whatever Python's parser raises
        raise InputError("the NumPy header is damaged") from None
    if dtype.char not in "FDefdbBhHiI" or min(shape, default=0) < 0:
        raise InputError(
            "the array must hold complex numbers, floats, or integers of up to 32 bits"
        )
    found = Layout.of(file, format_of(dtype), "the NumPy header")
    found.format_is_certain = True
    add_array(found, head.tell(), list(shape[::-1] if by_columns else shape), request)
    return found
