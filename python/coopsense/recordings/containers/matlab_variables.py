# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric variables of a MAT-file, loaded into memory by SciPy, or for -v7.3 by h5py."""

import os
import pickle
import signal
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ..compression import as_file
from ..limits import MAX_MATLAB_BYTES, MAX_VARIABLES, check_expansion
from ..sources import Source

_DAMAGED = "the MATLAB file is damaged or cut short"
_COMPRESSED = 15
_NUMERIC = ("", "double", "single", "int", "uint")  # MATLAB's classes, without their bits


class Variable(NamedTuple):
    name: str  # with those of the structs around it, as in "capture.iq"
    parts: tuple[np.ndarray, ...]  # real, and perhaps imaginary. MATLAB's axes are reversed
    dtype: np.dtype  # of its class. Whole numbers may be stored in a smaller type

    @classmethod
    def of(cls, name: str, values: np.ndarray, dtype: np.dtype) -> "Variable":
        parts = (values.real, values.imag) if values.dtype.kind == "c" else (values,)
        return cls("".join(each if each.isprintable() else "?" for each in name), parts, dtype)

    @property
    def size(self) -> int:
        return self.parts[0].size

    @property
    def key(self) -> str:
        return self.name.rpartition(".")[2]


def load_variables(source: Source, is_hdf5: bool) -> list[Variable]:
    """Both libraries can crash or hang on a damaged file, so a fork does the loading."""
    try:
        library = import_module("h5py" if is_hdf5 else "scipy.io")
    except ImportError:
        raise InputError(
            "a MATLAB 7.3 file needs h5py: install python3-h5py, or save it again with save -v7"
        ) from None
    taken, given = os.pipe()
    if not (child := os.fork()):
        try:
            signal.setitimer(signal.ITIMER_PROF, 10 + (source.size or 0) / 2e6)  # CPU seconds
            with open(given, "wb") as pipe:
                pickle.dump(
                    _loaded(_from_hdf5 if is_hdf5 else _from_level_5, library, source), pipe
                )
        finally:
            os._exit(0)
    os.close(given)
    with open(taken, "rb") as answer, suppress(EOFError, pickle.UnpicklingError):
        found: Any = InputError(_DAMAGED)  # unless an answer comes
        found = pickle.load(answer)
    os.waitpid(child, 0)
    if isinstance(found, list):
        return found
    raise found


def _loaded(load: Any, library: Any, source: Source) -> list[Variable] | InputError:
    warnings.simplefilter("ignore")
    try:
        return list(load(library, source))
    except Exception as error:  # they raise every kind
        return error if isinstance(error, InputError) else InputError(f"{_DAMAGED}: {error!s:.200}")


def _check_size(source: Source, sizes: list[int]) -> None:
    if len(sizes) > MAX_VARIABLES:
        raise InputError(f"it has more than the limit of {MAX_VARIABLES:,} variables")
    if sum(sizes) > MAX_MATLAB_BYTES:
        raise InputError(
            f"its variables take more than the limit of {MAX_MATLAB_BYTES // 2**20:,} MiB. "
            "Write the samples with fwrite, as a .cf32 file"
        )
    check_expansion(sum(sizes), (source.size or 0) / source.expansion)


def _from_level_5(io: Any, source: Source) -> Iterator[Variable]:
    # Each variable starts with its type and size, also once it is unpacked.
    tag = struct.Struct("<II" if source.read(126, 2) == b"IM" else ">II")
    sizes: list[int] = []
    position = 128
    while len(start := source.read(position, 1024)) > tag.size and len(sizes) <= MAX_VARIABLES:
        kind, size = tag.unpack_from(start)
        position += tag.size + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(start[tag.size :], tag.size))
        sizes.append(size)
    _check_size(source, sizes)
    # Only mat_dtype gives each variable's class, but it drops the imaginary parts.
    classes = {name: a.dtype for name, a in _flat(io.loadmat(as_file(source), mat_dtype=True))}
    for name, values in _flat(io.loadmat(as_file(source))):
        if classes[name].kind in "iuf":
            yield Variable.of(name, values.T, classes[name])


def _flat(variables: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if type(value) is not np.ndarray or name.startswith("__"):
            continue
        if value.dtype.names and value.size == 1:
            yield from _flat({f"{name}.{key}": value[key].item() for key in value.dtype.names})
        else:
            yield name, value


def _from_hdf5(h5py: Any, source: Source) -> Iterator[Variable]:
    with h5py.File(as_file(source), "r") as file:
        names: list[str] = []
        file.visit(names.append)
        _check_size(source, [getattr(file[name], "nbytes", 0) for name in names])
        # MATLAB keeps the insides of cells and objects in "#refs#" and "#subsystem#".
        for item in (file[name] for name in names if not name.startswith("#")):
            is_array = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
            if is_array and _class(item) in _NUMERIC and _class(item.parent) in ("", "struct"):
                name, values = item.name[1:].replace("/", "."), item[...]
                if values.dtype.names == ("real", "imag"):
                    yield Variable(name, (values["real"], values["imag"]), values.dtype["real"])
                elif values.dtype.kind in "iufc":
                    yield Variable.of(name, values, values.real.dtype)


def _class(item: Any) -> str:
    name = "empty" if "MATLAB_empty" in item.attrs else item.attrs.get("MATLAB_class", "")
    return (name.decode() if isinstance(name, bytes) else str(name)).rstrip("123468")
