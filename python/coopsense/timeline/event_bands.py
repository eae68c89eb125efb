# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts events into a band list, since a short one leaves no trace in a long average."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..detection.bands import CENTRE, FREE, OCCUPIED, UNKNOWN, UNSTEADY, WIDE_ERRORS, Band
from ..detection.detector import Occupancy
from .busy_shares import BusyShare
from .events import Event


def with_events(occupancy: Occupancy, events: Sequence[Event], seconds: float) -> Occupancy:
    """`occupancy`, in which each band or channel that comes and goes has its `busy` share.

    Args:
        seconds: Those that were observed.
    """
    step, bands = occupancy.sample_rate / len(occupancy.threshold), list[Band]()
    unexplained = [e for e in events if not any(_is_in(e, band) for band in occupancy.occupied)]
    runs = _union([(event.low, event.high) for event in unexplained])
    for band in occupancy.bands:
        bands += _divided(band, runs, step) if _could_hide(band) else [band]
    for place in reversed(range(1, len(bands))):  # an event's band may span several old ones
        lower, upper = bands[place - 1 : place + 1]
        if lower.occupied and upper.occupied and not lower.power + upper.power:
            bands[place - 1 : place + 1] = [replace(upper, low=lower.low)]

    def described(band: Band) -> Band:
        is_in = _reaches if band in occupancy.channels else _is_in
        own = [event for event in events if is_in(event, band)]
        if not own or not (band.occupied or (band in occupancy.channels and _could_hide(band))):
            return band
        busy = sum(end - start for start, end in _union([e.interval[:2] for e in own])) / seconds
        power = sum(event.power * event.interval.duration for event in own) / seconds
        noise = occupancy.noise_floor * (band.high - band.low)
        if band.occupied and band.power:  # unless a steady signal has most of its power
            return replace(band, busy=min(busy, 1)) if 2 * power > band.power - noise else band
        best = max(own, key=lambda event: event.level_db)
        return Band(
            band.low, band.high, OCCUPIED, band.power or noise + power, 0.0, best.peak_frequency,
            name=band.name, level_db=best.level_db, bandwidth=best.high - best.low,
            heard_by=best.heard_by, busy=min(busy, 1),
        )  # fmt: skip

    channels = tuple(map(described, occupancy.channels))
    return replace(occupancy, bands=tuple(map(described, bands)), channels=channels)


def with_shares(
    occupancy: Occupancy, shares: Sequence[BusyShare]
) -> tuple[Occupancy, list[BusyShare]]:
    """Both, made to agree. The slices give each channel's share, and none that is busy is free."""
    counted = {share.channel[:2]: share for share in shares}
    channels = []
    for band in occupancy.channels:
        share = counted[band.low, band.high]
        if band.occupied and share.busy == 0:  # too weak for one slice: only longer sums show it
            share = counted[band.low, band.high] = share._replace(busy=math.nan, most=1.0)
        if share.in_use and _could_hide(band):
            margin = max(band.margin_db, 0.0)
            band = replace(band, state=OCCUPIED, margin_db=margin, reason="", sensitivity_db=None)
        channels.append(replace(band, busy=share.busy if share.busy > 0 else None))

    # Where no band explains a busy channel, nobody knows which part of it was used.
    runs = _union([
        (low, high) for (low, high), share in counted.items()
        if share.in_use and not any(b.low < high and low < b.high for b in occupancy.occupied)
    ])  # fmt: skip
    step, bands = occupancy.sample_rate / len(occupancy.threshold), list[Band]()
    for band in occupancy.bands:
        for part in _divided(band, runs, step) if band.state == FREE else [band]:
            if part.occupied and not band.occupied:
                power = band.power * (part.high - part.low) / (band.high - band.low)
                middle = (part.low + part.high) / 2
                part = Band(part.low, part.high, UNKNOWN, power, 0.0, middle, reason=UNSTEADY)
            bands.append(part)
    agreed = [counted[each.channel[:2]]._replace(channel=each.channel) for each in shares]
    return replace(occupancy, bands=tuple(bands), channels=tuple(channels)), agreed


def _reaches(event: Event, channel: Band) -> bool:
    """An event across the border of two channels is in both, if a tenth of it is."""
    shared = min(event.high, channel.high) - max(event.low, channel.low)
    return _is_in(event, channel) or (channel.occupied and 10 * shared >= event.high - event.low)


def _could_hide(band: Band) -> bool:
    return band.state == FREE or band.reason in (WIDE_ERRORS, UNSTEADY, CENTRE)


def _is_in(event: Event, band: Band) -> bool:
    shared = min(event.high, band.high) - max(event.low, band.low)
    return band.low <= event.peak_frequency < band.high or 2 * shared >= band.high - band.low


def _union(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    runs: list[tuple[float, float]] = []
    for low, high in sorted(spans):
        if runs and low <= runs[-1][1]:
            low, high = runs[-1][0], max(runs.pop()[1], high)
        runs.append((low, high))
    return runs


def _divided(band: Band, runs: list[tuple[float, float]], step: float) -> Iterator[Band]:
    """`band` cut at the edges of its bins. The parts in `runs` are occupied, with no power yet."""

    def rest(low: float, high: float) -> Iterator[Band]:
        if high > low + step / 2:
            peak = min(max(band.peak_frequency, low + step / 2), high - step / 2)
            share = (high - low) / (band.high - band.low)
            yield replace(band, low=low, high=high, power=band.power * share, peak_frequency=peak)

    done = band.low
    for run in runs:
        low, high = (band.low + step * round((edge - band.low) / step) for edge in run)
        if (high := min(high, band.high)) > (low := max(low, done)) + step / 2:
            yield from rest(done, low)
            yield Band(low, done := high, OCCUPIED)
    yield from rest(done, band.high)
