# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 9, who, when and where. It runs as it is: add your work at each TODO."""

import field
import numpy as np
from gnuradio import coopsense
from labtools import RESULTS, show

PLAN = coopsense.design(13, cosets=4, dither=True)


# Your functions. `python3 check.py lab9` tests them.
def repeat_time(starts: np.ndarray) -> float:
    """How often a transmitter repeats, from its ascending start times. A few may be missing."""
    return np.nan  # TODO, part A


def busy_share(spans: list[tuple[float, float]], seconds: float) -> float:
    """The share of `seconds` that the (start, end) spans cover. They may overlap, in any order."""
    return np.nan  # TODO, part B


def weighted_centroid(sensors: np.ndarray, levels_db: np.ndarray) -> np.ndarray:
    """The mean of the sensors' places (the rows), each weighted by the power that it receives."""
    return np.nan  # TODO, part C


def misfit(place: np.ndarray, sensors: np.ndarray, levels_db: np.ndarray) -> float:
    """The variance, over the sensors, of the power in dB that a fox at `place` would have sent."""
    return np.nan  # TODO, part C


recording = coopsense.open_recording("../recordings/street.sigmf-meta")
samples = recording.read()
tuning = {"sample_rate": recording.sample_rate, "center_freq": recording.center_freq}

# Part A. TODO: each transmitter by itself, and other plans.
spectrogram = coopsense.spectrogram(samples, PLAN, **tuning)
events = coopsense.find_events(spectrogram)
coopsense.save_waterfall(spectrogram, RESULTS / "my-lab9-waterfall.png", events)
for event in events:
    show(
        "start, end, kHz, dB",
        event.start,
        event.end,
        round(event.peak_frequency / 1e3),
        event.level_db,
    )
highest = [event for event in events if event.peak_frequency > 434e6]
show("the highest repeats every", repeat_time(np.array([event.start for event in highest])))

# Part B. TODO: the other two transmitters, and all of them together.
show("the highest is busy for", busy_share([(each.start, each.end) for each in highest], 2.0))

# Part C. TODO: the best place of field.GRID, and then many hunts.
levels = field.measured_levels()
show("levels, dB", levels)
show("centroid, m", weighted_centroid(field.SENSORS, levels))
