# SPDX-License-Identifier: GPL-3.0-or-later
"""The public function that gives a spectrogram of arrays."""

from dataclasses import replace
from typing import Any

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.limits import finite_number
from ..core.windows import Window
from ..kernel import SensorSettings
from ..recordings.arrays import as_records, chunks
from ..timeline.slicing import DEFAULT_BINS, Slicer, side_by_side
from ..timeline.spectrogram import Spectrogram, joined


def spectrogram(
    samples: Any,
    plan: AnyPlan,
    *,
    bins: int = DEFAULT_BINS,
    window: Window = "hann",
    sample_rate: float = 1.0,
    center_freq: float = 0.0,
    slice_samples: int | None = None,
    dwell: int | None = None,
    start: float | None = None,
) -> Spectrogram:
    """A spectrum for each slice of time, from the samples that `plan` keeps.

    The other arguments are those of `estimate`. Several sensors' records must start together.

    Args:
        slice_samples: Those in a slice. None is 16 x `bins`, or more if the plan needs it.
        start: The time of the first sample, in seconds since 1970 UTC, if it is known.

    >>> from gnuradio.coopsense import Plan
    >>> import numpy as np
    >>> tone = np.exp(2j * np.pi * 0.25 * np.arange(20_480))
    >>> found = spectrogram(tone, Plan(7, [[0, 1, 3]]), sample_rate=1e6)
    >>> found.psd.shape, float(found.frequencies[found.psd[5].argmax()])
    ((10, 128), 250000.0)
    """
    records, _ = as_records(samples)
    if not any(map(len, records)):
        raise InputError("there are no samples")
    settings = SensorSettings(plan, 0, bins, dwell, False, sample_rate, center_freq)
    times = () if start is None else (finite_number(start, "start", 0),)
    slicers = [
        Slicer(replace(settings, index=index), window, slice_samples, times, len(records))
        for index in range(len(records))
    ]
    return joined(list(side_by_side(slicers, [chunks(record) for record in records])))
