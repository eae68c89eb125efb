# SPDX-License-Identifier: GPL-3.0-or-later
"""What `coopsense estimate` shows when the plan that it chose cannot show a recording."""

import math
from collections.abc import Callable

import numpy as np

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.spectrum import Spectrum
from ..detection.detector import Detector
from .results import MANY_UPPER_LIMITS, Say, share_of_upper_limits

USABLE_ERROR_DB = 5.0  # RMS, over the bins
# A smaller share could miss the few clicks that set a quiet band's level, and not know it.
EVERY_SAMPLE = DutyCycle(1)


def usable_picture(
    spectrum: Spectrum, estimate: Callable[[AnyPlan], Spectrum], say: Say, detector: Detector | None
) -> Spectrum:
    """`spectrum`, unless it hides much that an estimate from every sample shows."""
    hidden, unknown = share_of_upper_limits(spectrum), _share_unknown(spectrum, detector)
    if max(hidden, unknown) <= MANY_UPPER_LIMITS:
        return spectrum
    try:
        full = estimate(EVERY_SAMPLE)
    except InputError:  # invalid samples may leave no whole segment, and yet enough cosets
        return spectrum
    if hidden > MANY_UPPER_LIMITS and (error := _rms_error_db(spectrum, full)) > USABLE_ERROR_DB:
        fault = f"{hidden:.0%} of the bins as upper limits, and is {error:.1f} dB RMS "
        fault += "from the full-rate estimate"
    elif unknown - _share_unknown(full, detector) > MANY_UPPER_LIMITS:
        fault = f"{unknown:.0%} of the span unknown"
    else:
        return spectrum
    assert spectrum.plan is not None
    say(
        f"That plan leaves {fault}.\n"
        f"So every answer below comes from a {EVERY_SAMPLE} instead (every sample is used; "
        f"--compression {math.ceil(100 * spectrum.plan.compression)}% keeps the first)"
    )
    return full


def _share_unknown(spectrum: Spectrum, detector: Detector | None) -> float:
    unknown = detector.detect(spectrum).unknown if detector else ()
    return sum(band.high - band.low for band in unknown) / spectrum.sample_rate


def _rms_error_db(spectrum: Spectrum, reference: Spectrum) -> float:
    """Bins that are negative, or far below all of the reference, count as 10 dB below its floor."""
    known = reference.psd > 0
    if not known.any():
        return 0.0
    least = np.percentile(reference.psd[known], 5) / 10
    ours, theirs = (np.fmax(each.psd[known], least) for each in (spectrum, reference))
    return float(np.sqrt(np.mean((10 * np.log10(ours / theirs)) ** 2)))
