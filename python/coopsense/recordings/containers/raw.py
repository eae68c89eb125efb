# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare samples, whose format has to be stated or found in a name or a sidecar file."""

from ...core.errors import InputError
from ..banner import is_text
from ..claims import GIVEN
from ..folders import File
from ..formats import COMMON_FORMATS, SampleFormat, parse_format
from ..layout import Layout, Request
from ..names import ORIGIN, read_name
from ..sidecars import Sidecar

ASSUMED = "an assumption: rtl_sdr writes it"
PLAIN_EXTENSIONS = ("", ".iq", ".bin", ".dat", ".raw", ".data")  # these do not state a format


def layout(file: File, request: Request, sidecars: list[Sidecar]) -> Layout:
    stated = (request.format, GIVEN) if request.format else _format(file, sidecars)
    found = Layout.of(file, *stated, read_name(file.name).channels)
    found.add_rest(0)
    return found


def _format(file: File, sidecars: list[Sidecar]) -> tuple[SampleFormat, str]:
    stated = [(read_name(file.name).format, ORIGIN), *((s.format, s.name) for s in sidecars)]
    origins = {sample_format: origin for sample_format, origin in stated if sample_format}
    if len(origins) > 1:
        said = " but ".join(f"{origin} says {stored}" for stored, origin in origins.items())
        raise InputError(f"for the format, {said}. Settle it with --format")
    if origins:
        return origins.popitem()
    if is_text(file.head):
        raise InputError(
            "it is text, and samples are read only from binary files. "
            "If it lists samples, load them with numpy.loadtxt and save them with numpy.save"
        )
    if file.source.path == "-":
        return parse_format("cu8"), ASSUMED
    raise InputError(
        f"its name does not say how the samples are stored. Give --format: {COMMON_FORMATS} "
        "(GNU Radio writes cf32, hackrf_transfer cs8, rtl_sdr cu8 and bladeRF-cli sc16q11)"
    )
