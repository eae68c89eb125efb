# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files: which variable holds the samples, and which give the tuning."""

import re

import numpy as np

from ...core.errors import InputError
from ..claims import Claims, folded, is_tuning_key
from ..folders import File
from ..formats import format_of
from ..layout import Layout, Request
from ..sources import MemorySource
from .array_layout import add_array
from .matlab_variables import Variable, load_variables

NAME = "MATLAB 5 to 7.3"
EXTENSIONS: tuple[str, ...] = (".mat",)

# The version and the mark of the byte order end the header.
_LEVEL_5, _HDF5 = (b"\0\1IM", b"\1\0MI"), (b"\0\2IM", b"\2\0MI")
_TIME_AXES = ("t", "time", "times", "tvec", "timevec", "timevector", "timeaxis")
_QUADRATURE_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"))
_SHORTER_BY = 100  # a variable so much shorter than the longest is a filter or a table


def recognises(file: File) -> bool:
    return file.head[124:128] in _LEVEL_5 + _HDF5 and re.match(rb"[ -~]{4}", file.head) is not None


def layout(file: File, request: Request) -> Layout:
    if file.source.size is None:
        raise InputError("a MATLAB file cannot be read from a pipe: give its name")
    variables = load_variables(file.source, file.head[124:128] in _HDF5)
    chosen = _choose(variables, request.variable, file.source.path)
    # No converter has 64 bits, so such integers have no full scale.
    dtype = chosen.dtype.newbyteorder("=") if chosen.dtype.itemsize < 8 else np.dtype(float)
    with np.errstate(all="ignore"):
        numbers = np.stack(chosen.parts, -1, dtype=dtype, casting="unsafe")
    stored = format_of(dtype)._replace(is_complex=len(chosen.parts) == 2)
    found = Layout.of(file, stored, f"the variable {chosen.name}")
    found.source = MemorySource(numbers.ravel().view(np.uint8).data, file.source.path)
    found.variable, found.format_is_certain = chosen.name, True
    found.claims = _claims(variables, chosen)
    add_array(found, 0, list(chosen.parts[0].shape), request)
    return found


def _choose(variables: list[Variable], wanted: str, path: str) -> Variable:
    arrays = [variable for variable in variables if variable.size > 1]
    if not arrays:
        raise InputError(
            "it holds no array of numbers. Those in a cell, a table or an object are not read"
        )
    pairs = _quadrature_pairs(arrays)
    if wanted:
        arrays += pairs
        likely = [array for array in arrays if array.name == wanted.replace("/", ".")]
    else:
        paired = {name for pair in pairs for name in pair.name.split(",")}
        arrays = pairs + [array for array in arrays if array.name not in paired]
        signals = [array for array in arrays if folded(array.key) not in _TIME_AXES] or arrays
        longest = max(signal.size for signal in signals)
        arrays = likely = [signal for signal in signals if signal.size * _SHORTER_BY > longest]
    if len(likely) != 1:
        listed = ", ".join(map(_described, arrays[:12]))
        raise InputError(f"it holds {listed}. Name one, as in {path}/{arrays[0].name}")
    return likely[0]


def _described(array: Variable) -> str:
    shape = "x".join(map(str, array.parts[0].shape[::-1]))
    return f"{array.name} ({shape}{' complex' * (len(array.parts) == 2)})"


def _quadrature_pairs(arrays: list[Variable]) -> list[Variable]:
    """Real arrays named such as I and Q, or rx_real and rx_imag, joined into complex ones."""
    real = {array.name.lower(): array for array in arrays if len(array.parts) == 1}
    pairs = []
    for name, first in real.items():
        others = {
            re.sub(pattern, quadrature, name, count=1)
            for in_phase, quadrature in _QUADRATURE_NAMES
            for pattern in (rf"(?<![a-z]){in_phase}", rf"{in_phase}(?![a-z])")
        }
        for second in (real[other] for other in sorted(others - {name}) if other in real):
            if (first.parts[0].shape, first.dtype) == (second.parts[0].shape, second.dtype):
                joined = f"{first.name},{second.name}"
                pairs.append(first._replace(name=joined, parts=first.parts + second.parts))
    return pairs


def _claims(variables: list[Variable], chosen: Variable) -> Claims:
    """From single numbers. Those in the struct of the samples hide those outside it."""
    claims = Claims()
    for near in (True, False):
        found = Claims()
        for each in variables:
            is_near = each.name.removesuffix(each.key) == chosen.name.removesuffix(chosen.key)
            if each.size == len(each.parts) == 1 and is_near == near:
                _claim(found, each)
        claims = Claims(claims.rates or found.rates, claims.frequencies or found.frequencies)
    return claims


def _claim(claims: Claims, scalar: Variable) -> None:
    # Keysight's analysers store the time between samples.
    key = {"XDelta": "fs", "InputCenter": "center_freq"}.get(scalar.key, scalar.key)
    if is_tuning_key(key) and (value := float(scalar.parts[0].item())):
        hz = 1 / value if scalar.key == "XDelta" else value
        claims.add(key, hz, f"the variable {scalar.name}")
