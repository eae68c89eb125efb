# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep tunes, and how the spectra of its tunings are joined into a panorama."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from ..core.errors import InputError
from ..core.interval import spanning
from ..core.limits import finite_number
from ..core.report import Sweep, Tuning
from ..core.sensor import Sensor, add_sensors
from ..core.spectrum import Errors, Part, Spectrum, frequency_grid
from ..core.text import counted, hertz
from .scales import in_dbfs

# Beyond this share of its span, a receiver's filter rolls off and lets aliases in.
USABLE = 0.75
MAX_PANORAMA_BINS = 2**20
MAX_TUNINGS = 2**14


def sweep_centers(sweep: Sweep, sample_rate: float, bins: int) -> list[float]:
    """The fewest tunings that cover a sweep, evenly spread, each on a bin of the panorama.

    The bins' edges start at `sweep.low`, for all its ranges. So no tuning is on a round frequency,
    where a carrier would be taken for the DC offset.

    >>> sweep_centers(Sweep(((100e6, 103e6),), 0.75), 2.4e6, 256)
    [100754688.0, 102254688.0]
    """
    width = sample_rate / bins
    spans = _spans(sweep, width)
    counts = [math.ceil((end - first) / (2 * _reach(sweep.usable, bins))) for first, end in spans]
    if (count := sum(counts)) > MAX_TUNINGS:
        raise InputError(
            f"the sweep needs {count:,} tunings, and the limit is {MAX_TUNINGS:,}: "
            "raise the sample rate, or sweep less"
        )
    middles = [
        (a + b) // 2
        for (first, end), count in zip(spans, counts, strict=True)
        for a, b in pairwise(first + (end - first) * number // count for number in range(count + 1))
    ]
    return [float(round(sweep.low + (middle + 0.5) * width)) for middle in middles]


def _spans(sweep: Sweep, width: float) -> list[tuple[int, int]]:
    """The first bin of each range and the one after its last. Ranges that share a bin are one."""
    spans: list[tuple[int, int]] = []
    for low, high in sweep.ranges:
        end = _bins_between(sweep.low, high, width)
        first = min(int((low - sweep.low) / width), end - 1)
        spans.append((spans.pop()[0] if spans and first < spans[-1][1] else first, end))
    return spans


@dataclass(frozen=True)
class Tiling:
    """The bins of a panorama, and the tuning that measures each: the nearest, if near enough.

    Attributes:
        tuning: The whole span and its centre, as a Spectrum states them.
        parts: One for each tuning, ascending. There may be gaps between them.
        offsets: For each part, where its first bin is in that tuning's own spectrum.
        unbroken: It is of one range. Otherwise the bins between its parts were not asked for.
    """

    tuning: Tuning
    bins: int
    parts: tuple[Part, ...]
    offsets: tuple[int, ...]
    unbroken: bool

    @classmethod
    def of(cls, sweep: Sweep, centers: Sequence[float], sample_rate: float, bins: int) -> "Tiling":
        """`centers` ascend, and `bins` are those of one tuning."""
        width, reach = sample_rate / bins, _reach(sweep.usable, bins)
        spans = np.array(_spans(sweep, width))
        total = int(spans[-1, 1])
        middles = np.rint((np.array(centers) - sweep.low) / width - 0.5).astype(int)
        lows, highs = spans[np.searchsorted(spans[:, 0], middles, "right") - 1].T
        seams, joined = (middles[:-1] + middles[1:]) // 2, lows[:-1] == lows[1:]
        firsts = np.maximum(middles - reach, [0, *np.where(joined, seams, lows[1:])])
        ends = np.minimum(middles + reach, [*np.where(joined, seams, highs[:-1]), total])
        return cls(
            Tuning(total * width, sweep.low + (total // 2 + 0.5) * width),
            total,
            tuple(map(Part, firsts.tolist(), ends.tolist(), centers)),
            tuple((firsts - middles + bins // 2).tolist()),
            len(spans) == 1,
        )

    def _span(self, first: int, end: int) -> tuple[float, float]:
        """The outer edges of some bins, in Hz."""
        width = self.tuning.sample_rate / self.bins
        low = self.tuning.center_freq - (self.bins // 2 + 0.5) * width
        return low + first * width, low + end * width

    def stitch(self, spectra: Sequence[Spectrum | None], ages: Sequence[float]) -> Spectrum:
        """The panorama of a spectrum for each tuning. None marks one that is not measured."""
        if len({spectrum.unit for spectrum in spectra if spectrum}) > 1:
            spectra = [spectrum and in_dbfs(spectrum) for spectrum in spectra]
        measured = [spectrum for spectrum in spectra if spectrum]
        errors = [spectrum.errors for spectrum in measured]
        columns = {"psd", "stderr"} | set.intersection(*(set(each.arrays) for each in errors))
        arrays = {name: np.full(self.bins, np.nan) for name in columns}
        tallies: dict[int, Sensor] = {}
        for part, offset, spectrum in zip(self.parts, self.offsets, spectra, strict=True):
            if spectrum:
                own = slice(offset, offset + part.end - part.first)
                known = {"psd": spectrum.psd, "stderr": spectrum.stderr} | spectrum.errors.arrays
                for name, array in arrays.items():
                    array[part.first : part.end] = known[name][own]
                add_sensors(tallies, spectrum.sensors)
        like = measured[0]
        parts = self._with_gaps([a if s else math.inf for s, a in zip(spectra, ages, strict=True)])
        return Spectrum(
            frequency_grid(self.bins, *self.tuning),
            arrays.pop("psd"),
            arrays.pop("stderr"),
            *self.tuning,
            method=like.method,
            window=like.window,
            plan=like.plan,
            sensors=tuple(sorted(tallies.values())),
            warnings=_merged_warnings(measured),
            errors=Errors(
                min(each.degrees_of_freedom for each in errors),
                min(each.stderr_dof for each in errors),
                max(each.correlation for each in errors),
                **arrays,  # type: ignore[arg-type]
            ),
            interval=spanning(spectrum.interval for spectrum in measured),
            parts=parts,
            unit=like.unit,
        )

    def unmeasured_warning(self, parts: Sequence[Part]) -> tuple[str, ...]:
        """One line on the gaps in a panorama with these parts, or none."""
        runs = groupby(parts, key=lambda part: part.age == math.inf)
        if not (gaps := [list(run) for unmeasured, run in runs if unmeasured]):
            return ()
        low, high = self._span(gaps[0][0].first, gaps[0][-1].end)
        where = f"{hertz(low, 6)} to {hertz(high, 6)}"
        others = f" and {counted(len(gaps) - 1, 'more span')}" if len(gaps) > 1 else ""
        return (f"not measured, which does not mean free: {where}{others}",)

    def _with_gaps(self, ages: Sequence[float]) -> tuple[Part, ...]:
        parts: list[Part] = []
        for part, age in zip(self.parts, ages, strict=True):
            if part.first > (reached := parts[-1].end if parts else 0) and self.unbroken:
                middle = sum(self._span(reached, part.first)) / 2
                parts.append(Part(reached, part.first, middle, math.inf))
            if part.end > part.first:
                parts.append(Part(part.first, part.end, part.center_freq, age))
        return tuple(parts)


def panorama(
    spectra: Sequence[Spectrum], ages: Sequence[float] | None = None, usable: float | None = None
) -> Spectrum:
    """Join the spectra of several tunings, which have one sample rate and number of bins.

    Each bin comes from the nearest tuning, and is NaN if none reaches it. A tuning that is not a
    whole number of bins from the lowest one is moved by up to half a bin.

    Args:
        ages: Seconds since each was measured.
        usable: The share of each tuning's span that may be used. None takes the middle 75%, or
            more where that closes the gaps between neighbours.

    >>> from gnuradio.coopsense import estimate_full_rate
    >>> noise = np.random.default_rng(1).normal(size=4096) + 0j
    >>> low = estimate_full_rate(noise, 16, sample_rate=2e6, center_freq=100e6)
    >>> high = estimate_full_rate(noise, 16, sample_rate=2e6, center_freq=101.5e6)
    >>> [part[:2] for part in panorama([low, high]).parts]
    [(0, 12), (12, 24)]
    """
    ages = [0.0] * len(spectra) if ages is None else ages
    _check_alike(spectra, ages)
    spectra, ages = zip(*sorted(zip(spectra, ages, strict=True), key=_center), strict=True)
    rate, bins, width = spectra[0].sample_rate, len(spectra[0].psd), spectra[0].bin_width
    centers = [spectrum.center_freq for spectrum in spectra]
    doubts: tuple[str, ...] = ()
    if usable is None:
        steps = np.diff(np.rint((np.array(centers) - centers[0]) / width))
        usable = min(max([USABLE, *(2 * np.ceil(steps[steps <= bins] / 2) / bins)]), 1)
        if usable > USABLE + 2 / bins:
            doubts = (
                f"the tunings overlap too little, so a receiver's roll-off shows at the seams: "
                f"step by at most {hertz(USABLE * rate, 3)}",
            )
    elif not 0 < finite_number(usable, "usable") <= 1:
        raise InputError(f"usable is a share of the span, above 0 and up to 1, not {usable:g}")
    reach = _reach(usable, bins)
    low = centers[0] - (reach + 0.5) * width
    high = low + (round((centers[-1] - centers[0]) / width) + 2 * reach) * width
    tiling = Tiling.of(Sweep(((low, high),), usable), centers, rate, bins)
    joined = tiling.stitch(spectra, ages)
    doubts += tiling.unmeasured_warning(joined.parts)
    return replace(joined, warnings=joined.warnings + doubts)


def _center(pair: tuple[Spectrum, float]) -> float:
    return pair[0].center_freq


def _check_alike(spectra: Sequence[Spectrum], ages: Sequence[float]) -> None:
    if not len(spectra) or not all(isinstance(s, Spectrum) and not s.parts for s in spectra):
        raise InputError("a panorama needs a list of spectra, one for each tuning")
    if len(ages) != len(spectra):
        raise InputError(f"there are {len(spectra)} spectra, but {len(ages)} ages")
    first, centers = spectra[0], set()
    for spectrum in spectra:
        where = hertz(spectrum.center_freq)
        if not spectrum.rate_known:
            raise InputError("a panorama needs the sample rate and frequency of each tuning")
        if len(spectrum.psd) != len(first.psd) or not math.isclose(
            spectrum.sample_rate, first.sample_rate, rel_tol=1e-6
        ):
            raise InputError(
                f"the tunings of a panorama need one sample rate and number of bins, and those at "
                f"{hertz(first.center_freq)} and {where} differ"
            )
        if spectrum.center_freq in centers:
            raise InputError(f"two of the spectra are both at {where}")
        centers.add(spectrum.center_freq)


def _reach(usable: float, bins: int) -> int:
    """How many bins a tuning gives on either side of its centre."""
    return max(math.floor(usable * bins / 2 + 1e-9), 1)


def _bins_between(low: float, high: float, width: float) -> int:
    if (bins := (high - low) / width) > MAX_PANORAMA_BINS:
        raise InputError(
            f"the panorama would have {bins:,.0f} bins, and the limit is {MAX_PANORAMA_BINS:,}: "
            "use fewer bins for each tuning, or a narrower band"
        )
    return max(math.ceil(bins - 1e-3), 1)


def _merged_warnings(spectra: Sequence[Spectrum]) -> tuple[str, ...]:
    """One line for each kind of warning. Those that differ only in numbers are of one kind."""
    kinds: dict[str, list[tuple[float, str]]] = {}
    for spectrum in spectra:
        for text in spectrum.warnings:
            kinds.setdefault(re.sub(r"[\d.,]+|s\b", "", text), []).append(
                (spectrum.center_freq, text)
            )
    return tuple(
        f"around {hertz(center, 4)}"
        + (f" and in {counted(len(others), 'more tuning')}" if others else "")
        + f": {text}"
        for (center, text), *others in kinds.values()
    )
