# SPDX-License-Identifier: GPL-3.0-or-later
"""Doubts about a recording, from a small sample of it: clipping, padding and a wrong format."""

import numpy as np

from .formats import SampleFormat

FEWEST_BYTES = 1024  # fewer say nothing
CLIPPED = "of the samples checked are clipped"
ONLY_ZEROS = "it holds only zeros"

_HEAVY_CLIPPING = 0.01
_CONVERTER_BITS = (12, 14)  # which recorders store in 16 bits without shifting
_UNIFORM_BYTE = 64  # the mean magnitude of a signed byte that takes all values alike
_MANY_LEVELS = 150  # a synthetic tone or symbol stream has fewer, and repeats its peaks
_ZERO_RUN = 64  # samples. Even the faintest noise is not zero for so long


def clipping(sample_format: SampleFormat, stored: np.ndarray) -> str | None:
    """A warning if many values sit on a rail. `stored` has a row of bytes for each sample."""
    if stored.size < FEWEST_BYTES:
        return None
    with np.errstate(all="ignore"):
        values = sample_format.parts(stored).astype(float)
    if not (finite := np.isfinite(values)).all():
        values = values[finite.all(axis=1)]
    if not len(values):
        return None
    full_scales = [1.0]
    if sample_format.kind != "f":
        width = 32 if sample_format.part_bytes == 3 else 8 * sample_format.part_bytes
        full_scales = [2.0 ** (width - 1 - sample_format.spare_bits)]
        values -= full_scales[0] - 0.5 if sample_format.kind == "u" else 0
        full_scales += [2.0 ** (bits - 1) for bits in _CONVERTER_BITS if width == 16]
    lowest, highest = extremes = values.min(), values.max()
    outer = (values <= lowest + 0.21 * abs(lowest)) | (values >= highest - 0.21 * abs(highest))
    if np.count_nonzero(outer) < _HEAVY_CLIPPING * values.size:
        return None  # rails lie there, and looking for them is slow
    peak = max(-lowest, highest)
    has_many_levels = peak > 0 and len(np.unique((values / peak).round(3))) >= _MANY_LEVELS
    limits = [v for v in extremes if any(0.99 <= abs(v) / scale <= 1.001 for scale in full_scales)]
    # Floats have no limit of their own.
    clipped = np.isin(values, limits) & (has_many_levels or sample_format.kind != "f")
    if has_many_levels:
        top, bottom = (_rail(side, sample_format.kind != "f") for side in (values, -values))
        if max(top, bottom) < np.inf or peak > full_scales[0] / 2 > 1:
            clipped |= (values >= top) | (values <= -bottom)
    if clipped.mean() < _HEAVY_CLIPPING:
        return None
    return (
        f"{clipped.any(axis=1).mean():.0%} {CLIPPED}, "
        "which spreads false power across the band. Record with less gain"
    )


def _rail(values: np.ndarray, are_whole: bool) -> float:
    """The level near the highest at which values pile up, or else infinity.

    A filter or a gain after the converter moves the rail off the limit, and overshoots it.
    A tone lingers at its peaks too, but has more values just below them than on them.
    """
    top = values[values > 0.8 * max(values.max(), 0)]
    if not len(top):
        return np.inf
    levels, counts = np.unique(top, return_counts=True)
    rail = levels[counts.argmax()]
    distance = np.abs(top - rail)
    on = np.count_nonzero(distance <= 1e-4 * rail)
    near = np.count_nonzero(distance <= max(0.03 * rail, 3 * are_whole)) - on
    return 0.9999 * rail if on > max(2 * near, 8) else np.inf


def is_silent(sample_format: SampleFormat, stored: np.ndarray) -> bool:
    """Whether all of `stored` is zero. Unsigned zero is one of the two middle values."""
    if not stored.any():
        return True
    values = sample_format.parts(stored)
    if sample_format.kind != "u":
        with np.errstate(invalid="ignore"):
            return sample_format.kind == "f" and not values.any()  # floats have a negative zero
    middle = 2 ** (8 * sample_format.part_bytes - 1)
    return any((values == zero).all() for zero in (middle - 1, middle))


def padding(stored: np.ndarray) -> str | None:
    """A warning if the recording ends in zero bytes, and has no such silence before."""
    runs = stored[len(stored) % _ZERO_RUN :].reshape(-1, _ZERO_RUN * stored.shape[1]).any(axis=1)
    used = int(np.count_nonzero(runs))
    share = 1 - used / max(len(runs), 1)
    if stored.size < FEWEST_BYTES or not used or share < 0.03 or not runs[:used].all():
        return None
    return (
        f"about the last {share:.0%} of it is zero bytes, which are read as samples and change "
        "the levels. If they are padding, leave them out with --duration"
    )


def misfit(sample_format: SampleFormat, stored: np.ndarray) -> str | None:
    """A warning if the bytes are plainly not in `sample_format`."""
    data = stored.ravel()[: stored.size // 8 * 8]
    if len(data) < FEWEST_BYTES:
        return None
    likely = _likely(sample_format, np.ascontiguousarray(data))
    likely = likely or _over_full_scale(sample_format, stored)
    return f"the bytes do not look like {sample_format}: {likely}" if likely else None


def has_other_sign(sample_format: SampleFormat, stored: np.ndarray) -> bool:
    """Whether bytes are signed where `sample_format` says unsigned, or the other way round.

    Then the values near zero show up at both limits.
    """
    if sample_format.part_bytes != 1 or stored.size < FEWEST_BYTES:
        return False
    data = stored.ravel() ^ np.uint8(0x80 if sample_format.kind == "u" else 0)
    counts = np.bincount(data, minlength=256)
    near_limits = np.r_[counts[120:127], counts[129:136]]  # clipping fills the limits themselves
    near_zero = np.r_[counts[:7], counts[-7:]]
    is_hollow = np.count_nonzero(near_limits) > 5 and near_limits.sum() > 20 * near_zero.sum() + 50
    return bool(is_hollow or _magnitude(data) > 0.75 * 128)


def with_other_sign(sample_format: SampleFormat) -> SampleFormat:
    return sample_format._replace(kind="i" if sample_format.kind == "u" else "u")


def _over_full_scale(stated: SampleFormat, stored: np.ndarray) -> str | None:
    if not stated.spare_bits:
        return None
    values = stated.parts(stored)
    beyond = np.abs(values.astype(float)) > 2.0 ** (8 * values.itemsize - stated.spare_bits)
    wide = stated._replace(spare_bits=0)
    return f"many are over twice its full scale, as in {wide}" if beyond.mean() > 0.01 else None


def _likely(stated: SampleFormat, data: np.ndarray) -> str | None:
    if _is_text(data):
        return "they are text"
    order = ">" if stated.big_endian else "<"
    if stated.kind == "f":
        if stated.part_bytes == 2:
            return None  # nearly any two bytes make an ordinary half float
        if _ordinary_share(data.view(f"{order}f{stated.part_bytes}"), 1e-18, 1e12) < 0.9:
            return "many values are absurdly large, absurdly small or not numbers"
        return "they look like cf32" if stated.part_bytes == 8 and _is_float(data, 4) else None
    for width in (4, 8):
        if _is_float(data, width):
            return f"they look like cf{8 * width}"
    first, second = data[0::2], data[1::2]
    if stated.part_bytes == 1:
        if _is_low_byte(first) and 0 < _magnitude(second) < 0.55 * _magnitude(first):
            return "they look like cs16"
        if has_other_sign(stated, data):
            return f"they look like {with_other_sign(stated)}, unless nearly all are clipped"
    elif stated.part_bytes == 2 and stated.kind == "i":
        low, high = (second, first) if stated.big_endian else (first, second)
        for flip, name in ((0, "cs8"), (0x80, "cu8")):
            lows, highs = _magnitude(low ^ flip), _magnitude(high ^ flip)
            if 1 < highs < 45 and 0.8 < lows / highs < 1.25 and _levels(low) > 4:
                return f"they look like {name}"
        if _is_low_byte(high) and _levels(low) > 1 and _magnitude(low) < 0.4 * _UNIFORM_BYTE:
            return "they seem to be in the other byte order"
    return None


def _magnitude(data: np.ndarray) -> float:
    return float(np.abs(data.view(np.int8).astype(np.int16)).mean())


def _levels(data: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(data)))


def _is_low_byte(data: np.ndarray) -> bool:
    """The low byte of a wider number takes all values about equally often."""
    return bool(np.bincount(data >> 5, minlength=8).min() > 0.08 * len(data))


def _is_text(data: np.ndarray) -> bool:
    printable = ((data >= 32) & (data < 127)) | (data == 9) | (data == 10) | (data == 13)
    return bool(printable.all() and np.mean((data >= ord("0")) & (data <= ord("9"))) > 0.3)


def _is_float(data: np.ndarray, width: int) -> bool:
    """Whether the bytes make ordinary floats, and unlike I and Q integers only when aligned."""
    values, between = data.view(f"<f{width}"), data[width // 2 : -width // 2].view(f"<f{width}")
    return (
        _ordinary_share(values, 1e-9, 1e6) > 0.98
        and np.count_nonzero(values[0::2]) > len(values) / 8
        and 0.2 < np.signbit(values[values.view(f"u{width}") != 0]).mean() < 0.8
        and _ordinary_share(between, 1e-9, 1e6) < 0.6
    )


def _ordinary_share(values: np.ndarray, low: float, high: float) -> float:
    """The share of the values, zeros aside, whose size is from `low` to `high`."""
    with np.errstate(all="ignore"):
        sizes = np.abs(values[values != 0])
        return float(np.mean((sizes >= low) & (sizes <= high))) if len(sizes) else 1.0
