# SPDX-License-Identifier: GPL-3.0-or-later
"""When a recording was made, in seconds since 1970 UTC. None means that it is not known."""

import os
import re
from datetime import datetime, timezone

# A smaller number counts from a radio's power-up, or is a recorder's "not known".
_EARLIEST, _LATEST = 3.2e8, 4.2e9  # 1980 and 2103

# 20200813T065220, 20200813_065220 or 2020-08-13_06-52-20, with any fraction of a second.
_STAMP = r"(?<!\d)(\d{4})[-_]?(\d\d)[-_]?(\d\d)[-_t ](\d\d)[-_:]?(\d\d)[-_:]?(\d\d)(\.\d{1,20})?"
_ZONED = re.compile(_STAMP + r"(?:z|([-+])(\d\d):?(\d\d))")
# A name that states no zone is in local time, except from gqrx.
_IN_UTC = re.compile(_STAMP + r"(?:z|[-_ ]?utc)(?![a-z])"), re.compile(rf"gqrx_{_STAMP}_\d+_\d+_fc")


def plausible(seconds: float | None) -> float | None:
    return seconds if seconds and _EARLIEST < seconds < _LATEST else None


def from_calendar(year: int, month: int, day: int, *clock: int) -> float | None:
    hour, minute, second = clock
    try:
        return datetime(year, month, day, hour, minute, second, 0, timezone.utc).timestamp()
    except ValueError:
        return None


def split_time(text: str) -> tuple[float, float] | None:
    """The whole seconds and the fraction of an ISO 8601 time with a zone.

    One float could not tell the samples of a fast radio apart.
    """
    match = _ZONED.fullmatch(text.lower())
    if not match or (whole := from_calendar(*map(int, match.groups()[:6]))) is None:
        return None
    if match[8]:
        whole -= int(f"{match[8]}1") * (3600 * int(match[9]) + 60 * int(match[10]))
    return whole, float(match[7] or 0)


def time_in_name(path: str) -> float | None:
    """
    >>> time_in_name("20200813T065220Z_77500_iq.wav"), time_in_name("x_20200813_065220.wav")
    (1597301540.0, None)
    """
    for pattern in _IN_UTC:
        if match := pattern.search(os.path.basename(path).lower()):
            whole = from_calendar(*map(int, match.groups()[:6]))
            return plausible(whole and whole + float(match[7] or 0))
    return None
