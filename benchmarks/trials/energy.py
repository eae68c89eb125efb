# SPDX-License-Identifier: GPL-3.0-or-later
"""The ROC of a full-rate energy detector with a known floor, beside its closed form.

The energy of a channel that is worth K samples is gamma distributed with shape K, and a Gaussian
user scales it by 1 + SNR (Urkowitz, "Energy detection of unknown deterministic signals", 1967).
"""

from collections.abc import Iterator
from typing import Any

from gnuradio.coopsense import DutyCycle, Scene, User, experiment
from scipy import stats

SAMPLES, BAND, SNR_DB, SENSORS = 32_768, (0.03, 0.49), -19.0, 3
BINS = 1024  # so many that the few which the detector leaves at a channel's edges hardly count
# The sine window's squares add up to a constant, so every sample counts alike, as in the theory.
FULL_RATE = DutyCycle(1, window="cosine")
# The sensors, and how many must agree.
CURVES = {"one sensor": (1, 1), "OR": (SENSORS, 1), "AND": (SENSORS, SENSORS)}


def exact_detection(false_alarm: float, sensors: int, needed: int) -> float:
    energy = stats.gamma(SAMPLES * (BAND[1] - BAND[0]))
    each = 1 - (1 - false_alarm) ** (1 / sensors) if needed == 1 else false_alarm ** (1 / sensors)
    found = energy.sf(energy.isf(each) / (1 + 10 ** (SNR_DB / 10)))
    return float(1 - (1 - found) ** sensors if needed == 1 else found**sensors)


def compared(trials: int, **options: Any) -> Iterator[dict[str, Any]]:
    """The rows of the ROC, each with its curve and its exact values."""
    names = {counts: name for name, counts in CURVES.items()}
    results = experiment(
        Scene([User(BAND, 0)], delay_samples=SAMPLES, taps=1023),
        FULL_RATE,
        sweep=[{"sensors": sensors, "rule": needed} for sensors, needed in names],
        trials=trials,
        bins=BINS,
        **{"samples": SAMPLES, "snr_db": SNR_DB, "known_floor": True, "tolerance_db": 0} | options,
    )
    for row in results.roc.rows:
        counts = row["sensors"], row["rule"]
        exact = exact_detection(row["asked"], *counts)
        yield row | {
            "curve": names[counts],
            "detected_exact": exact,
            "false_alarms_exact": row["asked"],
        }
