# SPDX-License-Identifier: GPL-3.0-or-later
"""Which bands of a spectrum are occupied, which are free, and which cannot be judged."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ..core.channels import parse_channels
from ..core.errors import InputError
from ..core.fault import OFF_FREQUENCY, SATURATED, STUCK
from ..core.interval import NO_TIME, Interval
from ..core.limits import MAX_DECIBELS, finite_number
from ..core.spectrum import Spectrum
from ..core.text import counted
from ..core.units import in_decibels
from . import decision
from .bands import FREE, UNKNOWN, Band
from .decision import LOOK_RATE, Decision
from .evidence import gather
from .noise import window_response
from .rules import Rule, Vote, checked_rule, rule_name

LARGEST_FLOOR_DB = 600  # either way, so that the density and its square stay finite
# Each sensor is judged against its own floor, so a wrong gain alone does no harm.
_DISTORTING = (STUCK, SATURATED, OFF_FREQUENCY)


@dataclass(frozen=True)
class Detector:
    """Checked settings. `detect` describes them."""

    false_alarm: float | None = None
    noise_floor_db: float | None = None
    tolerance_db: float | None = None
    crop: float = 0.0
    _: KW_ONLY
    rule: Rule = "mean"
    channels: Any = ()
    ignore: Any = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "rule", checked_rule(self.rule))
        object.__setattr__(self, "channels", parse_channels(self.channels))
        ignored = parse_channels(self.ignore, "ignore", points=True)
        object.__setattr__(self, "ignore", tuple(each._replace(name="") for each in ignored))
        rate, floor, tolerance = self.false_alarm, self.noise_floor_db, self.tolerance_db
        if rate is not None and not 1e-15 <= finite_number(rate, "false_alarm") <= 0.5:
            raise InputError(f"false_alarm is a probability from 1e-15 to 0.5, not {rate:g}")
        if floor is not None and abs(finite_number(floor, "noise_floor_db")) > LARGEST_FLOOR_DB:
            raise InputError(f"noise_floor_db is in dBFS/Hz, such as -110, and not {floor:g}")
        if tolerance is not None and finite_number(tolerance, "tolerance_db", 0) > MAX_DECIBELS:
            raise InputError(f"tolerance_db must be at most {MAX_DECIBELS}, not {tolerance}")
        if finite_number(self.crop, "crop", 0) >= 0.5:
            raise InputError(
                f"crop is the share of the span at each edge, below 0.5, not {self.crop:g}"
            )

    @property
    def needs_sensors(self) -> bool:
        """Whether the rule needs each sensor's own spectrum."""
        return self.rule != "mean"

    @property
    def floor_source(self) -> str:
        return "estimated" if self.noise_floor_db is None else "supplied"

    def detect(self, spectrum: Spectrum) -> "Occupancy":
        bins, voters = len(spectrum.psd), self._voters(spectrum)
        edge = min(round(self.crop * bins), (bins - 1) // 2)
        kept, labels = slice(edge, bins - edge), self._ignored(spectrum)
        supplied = None if self.noise_floor_db is None else 10 ** (self.noise_floor_db / 10)
        spectra = [spectrum, *voters.values()]
        evidence = gather(spectra, kept, labels != decision.FREE, self.tolerance_db, supplied)
        vote, rate = Vote(self.rule, len(voters)), self.false_alarm
        # With channels the rate is theirs, and a false band must add little to it.
        rates = (None, min(LOOK_RATE, (rate or 1) / 5)) if self.channels else (rate, LOOK_RATE)
        decided = Decision(spectrum, evidence, vote, list(voters), labels, *rates)
        channels = self.channels and decided.channels(
            self.channels, rate or LOOK_RATE / len(self.channels)
        )
        floor = np.where(evidence.judged, evidence.floor.level[0], np.nan)
        return Occupancy(
            tuple(decided.bands(kept)),
            float(np.median(floor[evidence.judged])) if evidence.parts else 0.0,
            _drawn_threshold(decided),
            self,
            spectrum.sample_rate,
            spectrum.center_freq,
            channels=tuple(channels),
            floor=floor,
            listened=_share_listened(spectrum),
            interval=spectrum.interval,
            warnings=spectrum.warnings + evidence.warnings + self._too_few(len(voters)),
            stale=bool(spectrum.stale_groups),
            names=spectrum.names,
        )

    def _ignored(self, spectrum: Spectrum) -> np.ndarray:
        labels = np.full(len(spectrum.psd), decision.FREE)
        spread = (window_response(spectrum.window)[1] + 1) * spectrum.bin_width
        for low, high, _ in self.ignore:
            first, end = np.searchsorted(spectrum.frequencies, [low - spread, high + spread])
            labels[first:end] = decision.IGNORED
        return labels

    def _voters(self, spectrum: Spectrum) -> dict[int, Spectrum]:
        if self.needs_sensors and not spectrum.by_sensor and len(spectrum.sensors) == 1:
            return {spectrum.sensors[0].index: spectrum}
        if self.needs_sensors and not spectrum.by_sensor:
            raise InputError(
                f"the rule {rule_name(self.rule)!r} needs each sensor's own spectrum: ask for "
                "by_sensor, on a plan that hops, has one group or is a duty cycle"
            )
        unusable = {fault.index for fault in spectrum.faults if fault.kind in _DISTORTING}
        return {index: own for index, own in spectrum.by_sensor.items() if index not in unusable}

    def _too_few(self, voters: int) -> tuple[str, ...]:
        if isinstance(self.rule, int) and self.rule > voters:
            return (
                f"the rule needs {self.rule} sensors to agree, and only "
                f"{counted(voters, 'sensor')} can vote, so no band can be occupied: lower the rule",
            )
        return ()


@dataclass(frozen=True, eq=False, repr=False)
class Occupancy:
    """What `detect` found.

    Attributes:
        bands: Ascending. They cover all but the cropped edges.
        noise_floor: The median of `floor`.
        threshold: For each bin, the density above which it is occupied. NaN where not judged.
        detector: The settings.
        channels: One for each of the detector's, ascending.
        floor: For each bin, the density of the noise in full-scale²/Hz.
        listened: The share of the time for which a sensor listened to each frequency.
        interval: When the spectrum was measured.
        warnings: Reasons to doubt the result: the spectrum's, and the detector's own.
        stale: Whether the spectrum holds data of groups that have fallen silent.
        names: The names of the sensors that have one, by index.
    """

    bands: tuple[Band, ...]
    noise_floor: float
    threshold: np.ndarray
    detector: Detector
    sample_rate: float = 1.0
    center_freq: float = 0.0
    _: KW_ONLY
    channels: tuple[Band, ...] = ()
    floor: np.ndarray = field(default_factory=lambda: np.zeros(0))
    listened: float = 1.0
    interval: Interval = NO_TIME
    warnings: tuple[str, ...] = ()
    stale: bool = False
    names: Mapping[int, str] = field(default_factory=dict)

    @property
    def occupied(self) -> tuple[Band, ...]:
        return tuple(band for band in self.bands if band.occupied)

    @property
    def free(self) -> tuple[Band, ...]:
        return tuple(band for band in self.bands if band.state == FREE)

    @property
    def unknown(self) -> tuple[Band, ...]:
        return tuple(band for band in self.bands if band.state == UNKNOWN)

    @property
    def rate_known(self) -> bool:
        return self.sample_rate != 1.0

    @property
    def noise_floor_db(self) -> float:
        """In dBFS/Hz."""
        return in_decibels(self.noise_floor)

    def __repr__(self) -> str:
        counts = (
            f"{len(self.occupied)} occupied, {len(self.free)} free, {len(self.unknown)} unknown"
        )
        return f"<Occupancy: {counts}; {counted(len(self.channels), 'channel')}>"


def detect(
    spectrum: Spectrum,
    false_alarm: float | None = None,
    noise_floor_db: float | None = None,
    *,
    tolerance_db: float | None = None,
    crop: float = 0.0,
    rule: Rule = "mean",
    channels: Any = (),
    ignore: Any = (),
) -> Occupancy:
    """Divide a spectrum into occupied, free and unknown bands.

    Args:
        false_alarm: The probability that a bin of noise is called occupied, or a channel where
            `channels` are given. With None, an empty span shows anything in under 1% of looks.
        noise_floor_db: The density of a flat floor in dBFS/Hz. None estimates the floor.
        tolerance_db: How far the noise may rise above the floor and still be noise. None takes it
            from the floor's roughness, and 0 says that the floor is flat.
        crop: The share of the span to leave out at each edge.
        rule: "mean" tests the pooled spectrum. "any" also tests each sensor against its own floor,
            and so finds what only one hears. A number is how many sensors must agree. A function
            takes statistics [sensor, bin or channel], which are standard normal under noise, and
            returns a boolean for each column. All but "mean" need a spectrum with `by_sensor`.
        channels: Pairs (low, high) or triples with a name, or text such as "99.6M:100.4M:100k"
            or "A=1M:2M,B=3M:4M". Each is tested on its summed power.
        ignore: Frequencies or ranges that hold no transmitter, such as "100.2M,101M:101.1M".

    >>> from gnuradio.coopsense import Plan, Scene, User, estimate, simulate
    >>> samples = simulate(Scene([User((0.1, 0.2), density_db=-25)]), sensors=1, samples=100_000)
    >>> found = detect(estimate(samples, Plan(7, [[0, 1, 3]])), channels="0.1:0.3:0.1")
    >>> [(round(band.low, 1), round(band.high, 1)) for band in found.occupied]
    [(0.1, 0.2)]
    >>> [channel.state for channel in found.channels]
    ['occupied', 'free']
    """
    if not isinstance(spectrum, Spectrum):
        raise InputError(f"detect needs a Spectrum, not {type(spectrum).__name__}")
    more = {"rule": rule, "channels": channels, "ignore": ignore}
    return Detector(false_alarm, noise_floor_db, tolerance_db, crop, **more).detect(spectrum)


def _drawn_threshold(decided: Decision) -> np.ndarray:
    """The pool's threshold, moved where `psd` lies on its other side than the decision says."""
    psd, occupied = decided.spectrum.psd, decided.labels == decision.OCCUPIED
    threshold = np.where(
        occupied | (decided.labels < decision.CENTRE), decided.threshold[0], np.nan
    )
    moved = (occupied != (psd > threshold)) & ~np.isnan(threshold)
    margins = np.where(occupied, np.maximum(decided.margins, 0), np.minimum(decided.margins, 0))
    threshold[moved] = psd[moved] * 10 ** (-np.sign(psd) * margins / 10)[moved]
    tied = occupied & ~(psd > threshold)
    threshold[tied] = np.nextafter(psd[tied], -np.inf)
    return threshold


def _share_listened(spectrum: Spectrum) -> float:
    """A multi-coset sensor never stops listening. A sweep shares its radios among its tunings."""
    plan, sensors = spectrum.plan, spectrum.sensors
    share = 1.0
    if plan and not plan.aliases and (gone_by := sum(each.blocks for each in sensors)):
        share = sum(each.samples for each in sensors) / gone_by
    return min(share, 1) * min(max(len(sensors), 1) / max(len(spectrum.parts), 1), 1)
