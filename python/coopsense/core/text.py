# SPDX-License-Identifier: GPL-3.0-or-later
"""Wording that messages, plots and the command line share."""

from collections.abc import Iterable


def number_list(numbers: Iterable[int], most: int = 12) -> str:
    """List numbers in order, with long runs shortened and at most `most` entries.

    >>> number_list([9, 1, 2, 3, 4, 7, 8, 20])
    '1-4, 7, 8, 9, 20'
    """
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    entries: list[tuple[str, int]] = []
    for run in runs:
        if len(run) > 3:
            entries.append((f"{run[0]}-{run[-1]}", len(run)))
        else:
            entries += [(str(number), 1) for number in run]
    hidden = sum(size for _, size in entries[most:])
    return ", ".join(text for text, _ in entries[:most]) + (f" and {hidden} more" if hidden else "")


def named(noun: str, numbers: Iterable[int]) -> str:
    """'group 3', or 'groups 3, 5'."""
    distinct = set(numbers)
    return f"{noun}{'s' if len(distinct) != 1 else ''} {number_list(distinct)}"


def counted(count: int, noun: str) -> str:
    """'1 group', or '17 groups'."""
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


def frequency_unit(hz: float) -> tuple[float, str]:
    """The multiple of a hertz in which `hz` reads best, and its symbol."""
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if abs(hz) >= scale:
            return scale, unit
    return 1.0, "Hz"


def hertz(hz: float, digits: int = 10) -> str:
    """'433.92 MHz'."""
    scale, unit = frequency_unit(hz)
    return f"{hz / scale:.{digits}g} {unit}"
