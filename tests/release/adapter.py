# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the release tests know of the package beyond its manual.

When something moves, say here where it has gone. The pinned folders never change.
"""

import re
from operator import attrgetter

from gnuradio.coopsense.network import notice_frame, wire

DECODERS = {
    "report": wire.decode_report,
    "receipt": wire.decode_receipt,
    "probe": wire.decode_probe,
    "notice": notice_frame.decode_notice,
}
# Frames are named KIND-WHAT.frame, except those of 0.1.0.
KIND_OF_FRAME = {"sensor": "report", "aggregator": "report", "refusal": "receipt"}

# (class, a pinned attribute): a function that finds its value in today's object.
MOVED = {
    ("Spectrum", "degrees_of_freedom"): attrgetter("errors.degrees_of_freedom"),
    ("Spectrum", "stderr_dof"): attrgetter("errors.stderr_dof"),
    ("Spectrum", "error_correlation"): attrgetter("errors.correlation"),
    ("Spectrum", "debiased_psd"): attrgetter("errors.debiased_psd"),
    ("Spectrum", "debiased_stderr"): attrgetter("errors.debiased_stderr"),
    ("Spectrum", "reference_psd"): attrgetter("reference.psd"),
    ("Spectrum", "departed"): lambda it: [each.index for each in it.sensors if each.departed],
}


def attribute(value, name):
    moved = MOVED.get((type(value).__name__, name))
    return moved(value) if moved else getattr(value, name)


def decode_frame(path):
    kind = path.stem.split("-")[0]
    return DECODERS[KIND_OF_FRAME.get(kind, kind)](path.read_bytes())


def column(spectrum, name):
    """What a loaded spectrum holds of a CSV column."""
    if own := re.fullmatch(r"(psd|stderr)_(\d+)", name):
        return attribute(spectrum.by_sensor[int(own[2])], own[1])
    return attribute(spectrum, "frequencies" if name == "frequency_hz" else name)
