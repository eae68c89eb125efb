# SPDX-License-Identifier: GPL-3.0-or-later
"""Band lists of random transmitters through a cheap receiver, and of users in short records."""

from collections import Counter
from typing import Any

import numpy as np
from gnuradio.coopsense import Occupancy, Scene, User, design, detect, estimate, simulate

PLAN, NOISE_DB = design(13, cosets=4, dither=True), -30
CHEAP = {"slope_db": 3, "ripple_db": 0.4, "roll_off": 0.45, "dc_offset_db": -35}


def received(users: list[User], samples: int, seed: int = 0, **receiver: Any) -> np.ndarray:
    return simulate(Scene(users, NOISE_DB, **CHEAP | receiver), 1, samples, seed)[0]


def overlap(bands: Any, low: float, high: float) -> int:
    """How many of `bands` reach into these frequencies."""
    return sum(band.low < high and band.high > low for band in bands)


def crowd(seed: int, samples: int) -> tuple[np.ndarray, list[User]]:
    """Up to five transmitters, 3 to 20 dB up, each in a slot of its own, and a random receiver."""
    random, users = np.random.default_rng([seed, 29]), []
    for slot in random.choice([-0.32, -0.2, -0.08, 0.08, 0.2, 0.32], random.integers(6), False):
        half, kind = random.uniform(0.01, 0.04), random.choice(["bpsk", "16qam", "ofdm", "fm"])
        centre, level = slot + random.uniform(-1, 1) * (0.04 - half), random.uniform(3, 20)
        users.append(User((centre - half, centre + half), NOISE_DB + level, modulation=str(kind)))
    receiver = {"slope_db": random.uniform(-6, 6), "ripple_db": random.uniform(0, 0.7)}
    receiver |= {"roll_off": random.uniform(0.42, 0.5), "mirror_db": random.uniform(-40, -25)}
    return received(users, samples, seed, **receiver), users


def score(found: Occupancy, users: list[User]) -> Counter:
    """The transmitters, those that are exactly one band, the false bands, and the free span."""
    owners = [[user for user in users if overlap([band], *user.band)] for band in found.occupied]
    return Counter(
        transmitters=len(users),
        right=sum([each for each in owners if user in each] == [[user]] for user in users),
        false=owners.count([]),
        free=sum(band.high - band.low for band in found.free),  # type: ignore[arg-type]
    )


def short_record(level_db: float, burst: bool, samples: int, method: str, seed: int) -> str:
    """The state in the middle of a user 0.05 wide. A burst fills a tenth of the record."""
    random = np.random.default_rng([seed, samples])
    low = random.choice([-0.4, 0.05]) + random.uniform(0, 0.3)
    times = (samples // 10, samples, int(random.integers(0.9 * samples))) if burst else (0, 0, 0)
    scene = Scene([User((low, low + 0.05), NOISE_DB + level_db, 0, *times)], NOISE_DB)
    found = detect(estimate(simulate(scene, 1, samples, seed)[0], PLAN, method), 1e-5)
    return next(band.state for band in found.bands if band.high > low + 0.025)


def channel_rates(trials: int, false_alarm: float = 0.02) -> tuple[float, float]:
    """How often four sensors find a channel at -8 dB in 20,000 samples, and an empty one."""
    scene, found = Scene([User((0.1, 0.2), NOISE_DB - 8)], NOISE_DB, delay_samples=20_000), []
    for seed in range(trials):
        spectrum = estimate(simulate(scene, 4, 20_000, seed), PLAN)
        channels = detect(spectrum, false_alarm, tolerance_db=0, channels="-0.4:0.4:0.1").channels
        found.append([channel.occupied for channel in channels])
    shares = np.mean(found, axis=0)
    return float(shares[5]), float(np.delete(shares, 5).mean())
