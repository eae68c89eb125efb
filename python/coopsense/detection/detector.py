# SPDX-License-Identifier: GPL-3.0-or-later
"""Which bands of a spectrum are occupied, which are free, and which cannot be judged."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import lru_cache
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
from .arrays import moving_mean, runs_of
from .bands import FREE, UNKNOWN, Band
from .decision import LOOK_RATE, Decision
from .evidence import DRIFT, gather
from .floor import Floor, flat_floor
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
    baseline: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rule", checked_rule(self.rule))
        object.__setattr__(self, "channels", parse_channels(self.channels))
        ignored = parse_channels(self.ignore, "ignore", points=True)
        object.__setattr__(self, "ignore", tuple(each._replace(name="") for each in ignored))
        if not isinstance(self.baseline, Spectrum | None):
            raise InputError("baseline must be a Spectrum, such as load_spectrum gives")
        if self.baseline and self.noise_floor_db is not None:
            raise InputError("give a baseline or a noise floor, and not both")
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

    def detect(self, spectrum: Spectrum) -> "Occupancy":
        decided = self._decide(spectrum)
        evidence = decided.evidence
        floor = np.where(evidence.judged, evidence.floor.level[0], np.nan)
        source = "baseline" if self.baseline else "estimated"
        # A slice is too short to show the floor well, so it takes that of the average.
        slices = [each for each in spectrum.slices if self.channels and each.has_bins_of(spectrum)]
        return Occupancy(
            tuple(decided.bands(self._kept(spectrum))),
            float(np.median(floor[evidence.judged])) if evidence.parts else 0.0,
            _drawn_threshold(decided),
            replace(self, baseline=None) if self.baseline else self,
            spectrum.sample_rate,
            spectrum.center_freq,
            channels=self._channels(decided),
            slices=tuple((s.interval, self._channels(self._decide(s, decided))) for s in slices),
            floor=floor,
            floor_source=source if self.noise_floor_db is None else "supplied",
            listened=_share_listened(spectrum),
            interval=spectrum.interval,
            unit=spectrum.unit,
            warnings=spectrum.warnings + evidence.warnings + self._too_few(len(decided.sensors)),
            stale=bool(spectrum.stale_groups),
            names=spectrum.names,
        )

    def _kept(self, spectrum: Spectrum) -> slice:
        bins = len(spectrum.psd)
        edge = min(round(self.crop * bins), (bins - 1) // 2)
        return slice(edge, bins - edge)

    def _decide(self, spectrum: Spectrum, average: Decision | None = None) -> Decision:
        if average and self.needs_sensors and not spectrum.by_sensor and len(spectrum.sensors) != 1:
            return replace(self, rule="mean")._decide(spectrum, average)
        voters, labels = self._voters(spectrum), np.full(len(spectrum.psd), decision.FREE)
        vote, known, baseline = Vote(self.rule, len(voters)), None, None
        if self.baseline:
            baseline, spurs = self._baseline_at(spectrum)
            labels[spurs] = decision.SPUR
        spread = (window_response(spectrum.window)[1] + 1) * spectrum.bin_width
        for low, high, _ in self.ignore:
            first, end = np.searchsorted(spectrum.frequencies, [low - spread, high + spread])
            labels[first:end] = decision.IGNORED
        if average:
            rows = None if list(voters) == average.sensors else 1
            known = Floor(*(each[:rows] for each in average.evidence.floor))
        elif self.noise_floor_db is not None:  # it is the sensors' floor where only they vote
            shape = 1 + len(voters) * vote.rows.start, 1
            known = flat_floor(np.full(shape, 10 ** (self.noise_floor_db / 10)), self.tolerance_db)
        spectra, kept = [spectrum, *voters.values()], self._kept(spectrum)
        evidence = gather(spectra, kept, labels > 0, self.tolerance_db, known, baseline)
        # With channels the rate is theirs, and a false band must add little to it.
        rate = self.false_alarm
        rates = (None, min(LOOK_RATE, (rate or 1) / 5)) if self.channels else (rate, LOOK_RATE)
        return Decision(spectrum, evidence, vote, list(voters), labels, *rates)

    def _channels(self, decided: Decision) -> tuple[Band, ...]:
        if not self.channels:
            return ()
        rate = self.false_alarm or LOOK_RATE / len(self.channels)
        return tuple(decided.channels(self.channels, rate))

    def _baseline_at(self, spectrum: Spectrum) -> tuple[Floor, np.ndarray]:
        """The baseline's floor on these bins, and the spurs that are no stronger now."""
        measured = _measured(self.baseline)
        axis, evidence = self.baseline.frequencies, measured.evidence
        places = np.rint((spectrum.frequencies - axis[0]) / self.baseline.bin_width).astype(int)
        covered = (places >= -1) & (places <= len(axis))
        places = np.clip(places, 0, len(axis) - 1)
        covered &= evidence.judged[places] & (spectrum.unit == self.baseline.unit)
        if not (spectrum.parts or covered.all()):  # a sweep's tunings lend each other a floor
            raise InputError("the baseline is of other frequencies: measure it at this tuning")
        level = np.where(covered, evidence.floor.level[:1, places], np.nan)
        floor = flat_floor(level)._replace(deaf=evidence.floor.deaf[:1, places] & covered)
        spurs = covered & (measured.labels[places] == decision.OCCUPIED)
        spurs = moving_mean(spurs * 1.0, 3) > 0
        finer = max(self.baseline.bin_width / spectrum.bin_width, 1)  # a line grows by so much
        for first, end in runs_of(spurs):
            before = np.nanmax(self.baseline.psd[places[first:end]])
            spurs[first:end] = np.nanmax(spectrum.psd[first:end]) < 2 * DRIFT * finer * before
        return floor, spurs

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
        detector: The settings, without the baseline.
        channels: One for each of the detector's, ascending.
        slices: For each of a live spectrum's slices, its interval and its channels.
        floor: For each bin, the density of the noise in full-scale²/Hz.
        floor_source: "estimated", "supplied" or "baseline".
        listened: The share of the time for which a sensor listened to each frequency.
        interval, unit: Those of the spectrum.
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
    floor_source: str = "estimated"
    slices: tuple[tuple[Interval, tuple[Band, ...]], ...] = ()
    listened: float = 1.0
    unit: str = "dBFS"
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
    baseline: Spectrum | None = None,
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
        baseline: The receiver's spectrum with no antenna, for its floor and its spurs.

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
    more = {"rule": rule, "channels": channels, "ignore": ignore, "baseline": baseline}
    return Detector(false_alarm, noise_floor_db, tolerance_db, crop, **more).detect(spectrum)


@lru_cache(maxsize=2)
def _measured(baseline: Spectrum) -> Decision:
    return Detector()._decide(baseline)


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
