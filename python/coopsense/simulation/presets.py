# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes that are known by name."""

import math
from collections.abc import Callable
from typing import Any

from .scene import Scene, User

PAPER_FULL_SCALE_DBM = 30.0

# Lower band edge in units of pi/9 rad/sample, dBm per rad/sample, path loss in dB.
# Every band is pi/9 wide.
_PAPER_USERS = ((-8, 38, 18), (-6, 40, 19), (1, 34, 11), (3, 34, 17), (4, 32, 13), (6, 35, 19))


def paper_scene(**changes: Any) -> Scene:
    """The six users of the paper's numerical study, with any settings of `Scene` changed.

    It has filters of N = 103 taps, 16 dBm of noise, 14 samples of delay between sensors, and
    Rayleigh fading that is held. Full scale is 1 W, so dBFS is dBm - 30. The paper's densities
    are per rad/sample, and therefore 2 pi (7.98 dB) higher per cycle/sample.

    >>> scene = paper_scene(fading="none")
    >>> len(scene.users), scene.noise_db, round(scene.users[0].density_db, 2)
    (6, -14.0, 15.98)
    """
    offset_db = 10 * math.log10(2 * math.pi) - PAPER_FULL_SCALE_DBM
    users = [
        User((edge / 18, (edge + 1) / 18), density_dbm + offset_db, path_loss_db)
        for edge, density_dbm, path_loss_db in _PAPER_USERS
    ]
    noise_db = 16 - PAPER_FULL_SCALE_DBM
    return Scene(users, noise_db, fading="rayleigh", delay_samples=14, taps=103).replace(**changes)


PRESETS: dict[str, Callable[[], Scene]] = {"paper": paper_scene}
