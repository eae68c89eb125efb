# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of fault in words, with its cure."""

from ..core import fault as kinds
from ..core.fault import Fault
from ..core.report import Refusal, Tuning
from ..core.sensor import Sensor
from ..core.text import hertz, named


def stuck(sensor: Sensor, evidence: str) -> Fault:
    return _fault(
        sensor, kinds.STUCK, f"its samples {evidence}. Plug its radio in again, or restart it"
    )


def silent(sensor: Sensor) -> Fault:
    return _fault(
        sensor, kinds.SILENT, "its reports have stopped. Check its radio, program and link"
    )


def late(sensor: Sensor, age: float) -> Fault:
    evidence = f"its reports are {age:,.0f} s old when they arrive, so they are not shown as live"
    return _fault(sensor, kinds.LATE, f"{evidence}. If that lasts, check its link")


def off_time(sensor: Sensor) -> Fault:
    way = "ahead of" if sensor.clock_error > 0 else "behind"
    evidence = f"its clock is {abs(sensor.clock_error):,.0f} s {way} this one"
    cure = "Its reports are placed by their age. Give both machines network time"
    return _fault(sensor, kinds.OFF_TIME, f"{evidence}. {cure}")


def refused(sensor: Sensor, refusal: Refusal) -> Fault:
    kind = kinds.OFF_FREQUENCY if refusal.cause == "tuning" else kinds.REFUSED
    return _fault(sensor, kind, f"its latest report was not used, since {refusal}")


def saturated(sensor: Sensor, share: float) -> Fault:
    evidence = f"{100 * share:.0f}% of its samples are clipped, which makes false spectrum"
    return _fault(sensor, kinds.SATURATED, f"{evidence}. Lower its gain")


def too_loud(sensor: Sensor, level: str, decibels: float) -> Fault:
    evidence = f"its {level} is {decibels:.0f} dB above the others'"
    cure = "Lower its gain and check its antenna"
    return _fault(sensor, kinds.TOO_LOUD, f"{evidence}. {cure}")


def mistuned(sensor: Sensor, theirs: Tuning, ours: Tuning) -> Fault:
    evidence = f"it is on {theirs}, and is not used"
    return _fault(sensor, kinds.OFF_FREQUENCY, f"{evidence}. Set it to {ours}")


def off_frequency(sensor: Sensor, error: float, tuning: Tuning) -> Fault:
    """`error` is how far above the others it is tuned."""
    evidence = (
        f"it is tuned about {_offset(error, tuning)} {'above' if error > 0 else 'below'} the others"
    )
    cure = "Check its centre frequency"
    if abs(error) < 1e-3 * abs(tuning.center_freq):
        cure = f"Add {1e6 * error / tuning.center_freq:+.3g} to its correction in ppm"
    return _fault(sensor, kinds.OFF_FREQUENCY, f"{evidence}. {cure}")


def tuned_apart(indices: list[int], distance: float, tuning: Tuning) -> str:
    """A warning of two sensors, of which either may be wrong."""
    return (
        f"{named('sensor', indices)} are tuned {_offset(distance, tuning)} apart, so that signals "
        "show twice. Correct each radio's error in ppm"
    )


def _offset(error: float, tuning: Tuning) -> str:
    return f"{abs(error):.2g} of the span" if tuning.sample_rate == 1 else hertz(abs(error), 3)


def _fault(sensor: Sensor, kind: str, text: str) -> Fault:
    return Fault(sensor.index, kind, f"{sensor.label} is {kind}: {text}")
