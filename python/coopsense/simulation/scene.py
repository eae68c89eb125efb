# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of a scene. It is in cycles per sample, so one scene serves at any rate."""

import dataclasses
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.limits import (
    MAX_BLOCK_LENGTH,
    MAX_DECIBELS,
    MAX_SCENE_SAMPLES,
    MAX_SCENE_TAPS,
    MAX_SEED,
    MAX_SENSORS,
    MAX_USERS,
    finite_number,
    whole_number,
)
from .activity import random_switches
from .modulations import MODULATIONS, NARROWEST

FADINGS = ("none", "rayleigh", "rician")


@dataclass(frozen=True)
class User:
    """A transmitter.

    Args:
        band: Lower and upper edge in cycles per sample, from -0.5 to 0.5.
        density_db: Density in mid-band before path loss, in dBFS per cycle/sample. White noise
            of the same density would have this power. Subtract 10 log10(rate) for dBFS/Hz.
        path_loss_db: Loss on the way to every sensor, as a positive number.
        on_samples, off_samples: The user is on, then off, for this long, over and over.
            With both 0 it is always on.
        start: A sample at which sensor 0 sees the user switch on.
        name: A label, for people only.
        modulation: "gaussian" (band-limited noise), "bpsk", "qpsk", "16qam", "ofdm" or "fm".
        random_times: The on and off times are exponential, with the means given above.
        sensor_loss_db: A further loss on the way to each sensor, by its index.
        position: East and north, in metres. `density_db` is then what is received at 1 m.

    >>> user = User((0.1, 0.2), density_db=0, path_loss_db=20, on_samples=100, off_samples=300)
    >>> user.received_density, user.duty
    (0.01, 0.25)
    """

    band: tuple[float, float]
    density_db: float
    path_loss_db: float = 0.0
    on_samples: int = 0
    off_samples: int = 0
    start: int = 0
    name: str = ""
    _: KW_ONLY
    modulation: str = "gaussian"
    random_times: bool = False
    sensor_loss_db: Sequence[float] = ()
    position: Sequence[float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "band", _checked_band(self.band))
        _check_number(self, "density_db", -MAX_DECIBELS, MAX_DECIBELS)
        if finite_number(self.path_loss_db, "path_loss_db") < 0:
            raise InputError(
                f"path_loss_db is a loss, so it cannot be {self.path_loss_db:g}: "
                f"write {-self.path_loss_db:g} to weaken the user"
            )
        _check_number(self, "path_loss_db", 0, MAX_DECIBELS)
        for name in ("on_samples", "off_samples", "start"):
            _check_whole(self, name, 0, MAX_SCENE_SAMPLES)
        if bool(self.on_samples) != bool(self.off_samples):
            raise InputError("give both on_samples and off_samples, or neither for always on")
        if self.start and not self.on_samples:
            raise InputError("start needs on_samples and off_samples")
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r:.40}")
        if not isinstance(self.random_times, bool):
            raise InputError(f"random_times must be True or False, not {self.random_times!r:.40}")
        if self.random_times and (self.start or not self.on_samples):
            raise InputError("random_times needs on_samples and off_samples, and takes no start")
        _check_choice(self, "modulation", MODULATIONS)
        if self.modulation != "gaussian" and self.band[1] - self.band[0] < NARROWEST - 1e-12:
            raise InputError(f"a modulated user must be at least {NARROWEST} wide")
        _check_each(self, "sensor_loss_db", lambda loss, name: finite_number(loss, name, 0))
        if self.position is not None:
            object.__setattr__(self, "position", _checked_position(self.position, "position"))

    @property
    def received_density(self) -> float:
        """Density after path loss while the user is on, in full-scale² per cycle/sample."""
        return 10 ** ((self.density_db - self.path_loss_db) / 10)

    @property
    def period(self) -> int:
        """Samples from one switching on to the next, on average. 0 if it is always on."""
        return self.on_samples + self.off_samples

    @property
    def duty(self) -> float:
        """The share of the time that the user is on."""
        return self.on_samples / self.period if self.period else 1.0

    def is_on(self, samples: ArrayLike) -> np.ndarray:
        """Whether sensor 0 sees the user at each of these sample numbers."""
        if self.random_times:
            raise InputError("random times depend on the scene's seed: ask scene.is_on")
        return Scene([self]).is_on(0, samples)


@dataclass(frozen=True)
class LaneFaults:
    """How the slow converters of a multi-coset receiver differ. Each lane draws its own errors.

    Sample n comes from lane n % `count`, so with a plan whose N is `count`, a coset is a lane.

    Args:
        count: The number of lanes that would give the full rate.
        gain_error: A lane's gain is uniform within this share of 1, either way.
        skew: A lane samples late or early by up to this many full-rate samples.
        offset: A lane's I and Q each have an offset within this share of full scale.
        jitter: The RMS error in the time of each sample, in full-rate samples.
        bits: Round I and Q to this many bits, and clip them at full scale. 0 does neither.

    >>> Scene(lanes=LaneFaults(13, gain_error=0.03, skew=0.05, offset=0.01)).lanes.bits
    0
    """

    count: int
    gain_error: float = 0.0
    skew: float = 0.0
    offset: float = 0.0
    jitter: float = 0.0
    bits: int = 0

    def __post_init__(self) -> None:
        _check_whole(self, "count", 1, MAX_BLOCK_LENGTH)
        _check_number(self, "gain_error", 0, 0.5, " (0.03 is 3%)")
        _check_number(self, "skew", 0, 0.5, " samples")
        _check_number(self, "offset", 0, 1, " of full scale")
        _check_number(self, "jitter", 0, 0.1, " samples")
        _check_whole(self, "bits", 0, 24)


@dataclass(frozen=True)
class Scene:
    """Users, the channels from them to the sensors, and the sensors' own faults.

    Each sensor draws its own fading, noise and faults from the seed and its index.

    Args:
        users: The transmitters.
        noise_db: Power of each sensor's white noise in dBFS, or None for no noise.
        fading: "none", "rayleigh" or "rician": a flat gain of mean power 1 for each user and
            sensor.
        rician_k_db: Power of the direct path over the scattered ones, for Rician fading.
        redraw_samples: Samples from one draw of the fading to the next. 0 holds the first draw.
        delay_samples: How much later each sensor sees the users than the sensor before it.
        gain_error_db: Each sensor's gain is uniform within this many dB either way.
        frequency_error: Each sensor's frequency offset is uniform within this many cycles per
            sample either way.
        dc_offset_db: Power of each sensor's DC offset in dBFS, or None. Its phase is random.
        taps: Length of the filters that shape the users. An edge is about 3.3/taps wide.
        seed: The same seed gives the same samples.
        lanes: The faults of multi-coset hardware, as `LaneFaults` or a dict of its arguments.
        shadowing_db: The standard deviation of a log-normal gain for each user and sensor.
        sensor_positions: Each sensor's east and north in metres, by its index.
        path_loss_exponent: A user with a position loses 10 times this many dB for each decade
            of distance beyond 1 m.
        noise_uncertainty_db: Each sensor's noise power is uniform within this many dB either way.
        slope_db: How much the receivers' gain rises from one edge of the span to the other.
        ripple_db: The amplitude of three ripples across the span. Each sensor draws their phase.
        roll_off: How far from the centre the gain is 3 dB down, in cycles per sample, or None.
        mirror_db: The level of a signal's mirror against the signal, such as -25, or None.

    >>> scene = Scene([User((0.1, 0.2), density_db=-10)], noise_db=-30)
    >>> scene.replace(fading="rayleigh").fading
    'rayleigh'
    """

    users: Sequence[User] = ()
    noise_db: float | None = -30.0
    fading: str = "none"
    rician_k_db: float = 6.0
    redraw_samples: int = 0
    delay_samples: int = 0
    gain_error_db: float = 0.0
    frequency_error: float = 0.0
    dc_offset_db: float | None = None
    taps: int = 255
    seed: int = 0
    _: KW_ONLY
    lanes: LaneFaults | None = None
    shadowing_db: float = 0.0
    sensor_positions: Sequence[Sequence[float]] = ()
    path_loss_exponent: float = 3.0
    noise_uncertainty_db: float = 0.0
    slope_db: float = 0.0
    ripple_db: float = 0.0
    roll_off: float | None = None
    mirror_db: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "users", _checked_users(self.users))
        object.__setattr__(self, "lanes", _checked_lanes(self.lanes))
        _check_choice(self, "fading", FADINGS)
        for name in ("noise_db", "dc_offset_db"):
            if getattr(self, name) is not None:
                _check_number(self, name, -MAX_DECIBELS, MAX_DECIBELS)
        _check_number(self, "rician_k_db", -MAX_DECIBELS, MAX_DECIBELS)
        _check_number(self, "gain_error_db", 0, MAX_DECIBELS)
        _check_number(self, "frequency_error", 0, 0.5, " cycles per sample")
        _check_whole(self, "redraw_samples", 0, MAX_SCENE_SAMPLES)
        _check_whole(self, "delay_samples", 0, MAX_SCENE_SAMPLES)
        _check_whole(self, "taps", 1, MAX_SCENE_TAPS)
        _check_whole(self, "seed", 0, MAX_SEED)
        for name in ("shadowing_db", "path_loss_exponent", "noise_uncertainty_db", "ripple_db"):
            _check_number(self, name, 0, 20)
        _check_number(self, "slope_db", -40, 40)
        if self.roll_off is not None:
            _check_number(self, "roll_off", 0.1, 0.5, " cycles per sample")
        if self.mirror_db is not None:
            _check_number(self, "mirror_db", -MAX_DECIBELS, 0)
        _check_each(self, "sensor_positions", _checked_position)
        if any(user.position for user in self.users) and not self.sensor_positions:
            raise InputError("a user has a position, so the scene needs sensor_positions")
        if len(counts := self._listed()) > 1:
            raise InputError(
                "sensor_positions and each sensor_loss_db must list the same sensors, "
                f"but their lengths are {min(counts)} and {max(counts)}"
            )

    @property
    def sensor_count(self) -> int | None:
        """How many sensors have a position or a loss. None if the scene serves any number."""
        return max(self._listed(), default=None)

    def _listed(self) -> set[int]:
        return {len(self.sensor_positions), *(len(u.sensor_loss_db) for u in self.users)} - {0}

    def loss_db(self, sensor: int) -> np.ndarray:
        """Each user's loss to a sensor by `sensor_loss_db` and distance, without shadowing."""
        if sensor >= (self.sensor_count or MAX_SENSORS):
            raise InputError(
                f"the scene gives a position or a loss for {self.sensor_count} sensors, "
                f"so it has no sensor {sensor}"
            )
        losses = [user.sensor_loss_db[sensor] if user.sensor_loss_db else 0 for user in self.users]
        metres = [
            math.dist(user.position, self.sensor_positions[sensor]) if user.position else 1
            for user in self.users
        ]
        return losses + 10 * self.path_loss_exponent * np.log10(np.maximum(metres, 1))

    def bursts(self, user: int, start: int, stop: int) -> np.ndarray:
        """When sensor 0 sees user number `user` between two samples, as rows [on, off).

        >>> Scene([User((0.1, 0.2), 0, on_samples=10, off_samples=30)]).bursts(0, 5, 45).tolist()
        [[5, 10], [40, 45]]
        """
        sender = self.users[user]
        if sender.random_times:
            means = sender.on_samples, sender.off_samples
            switches = random_switches(self.seed, user % len(self.users), *means, start, stop)
        elif sender.period:
            ons = np.arange(start - (start - sender.start) % sender.period, stop, sender.period)
            switches = np.add.outer(ons, [0, sender.on_samples]).ravel()
        else:
            switches = np.array([start])
        rows = np.append(switches, np.full(len(switches) % 2, stop)).reshape(-1, 2)
        rows = rows.clip(start, stop)
        return rows[rows[:, 0] < rows[:, 1]]

    def is_on(self, user: int, samples: ArrayLike) -> np.ndarray:
        """Whether sensor 0 sees user number `user` at each of these samples."""
        samples, sender = np.asarray(samples), self.users[user]
        if not sender.random_times:
            return (samples - sender.start) % (sender.period or 1) < (sender.on_samples or 1)
        switches = self.bursts(user, int(samples.min()), int(samples.max()) + 1).ravel()
        return np.searchsorted(switches, samples, "right") % 2 == 1

    def replace(self, **changes: Any) -> "Scene":
        """A copy with some settings changed."""
        return dataclasses.replace(self, **changes)


def seeded(scene: Scene, seed: int | None) -> Scene:
    """`scene` with another seed, or with its own if `seed` is None."""
    if not isinstance(scene, Scene):
        raise InputError(f"the scene must be a Scene, not {scene!r:.40}")
    return scene if seed is None else scene.replace(seed=seed)


def _check_number(owner: object, name: str, low: float, high: float, unit: str = "") -> None:
    number = finite_number(getattr(owner, name), name)
    if not low <= number <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}{unit}, not {number:g}")
    object.__setattr__(owner, name, number)


def _check_whole(owner: object, name: str, low: int, high: int) -> None:
    object.__setattr__(owner, name, whole_number(getattr(owner, name), name, low, high))


def _check_choice(owner: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value := getattr(owner, name), str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.40}")


def _check_each(owner: object, name: str, checked: Callable[[Any, str], object]) -> None:
    values = getattr(owner, name)
    if not isinstance(values, Iterable) or isinstance(values, (str, Mapping)):
        raise InputError(f"{name} must be a list with an entry for each sensor, not {values!r:.40}")
    object.__setattr__(owner, name, tuple(checked(each, f"each of {name}") for each in values))


def _checked_position(position: Any, name: str) -> tuple[float, ...]:
    if not isinstance(position, (list, tuple, np.ndarray)) or len(position) != 2:
        raise InputError(f"{name} must be east and north in metres, not {position!r:.40}")
    return tuple(finite_number(metres, name) for metres in position)


def _checked_band(band: object) -> tuple[float, float]:
    edges = band.tolist() if isinstance(band, np.ndarray) else band
    if not isinstance(edges, (list, tuple)) or len(edges) != 2:
        raise InputError(f"band must be a lower and an upper edge, not {band!r:.40}")
    low, high = (finite_number(edge, "a band edge") for edge in edges)
    if max(abs(low), abs(high)) > 0.5:
        raise InputError(
            f"band [{low:g}, {high:g}] must lie from -0.5 to 0.5 cycles per sample: "
            "divide the offset from the centre frequency by the sample rate"
        )
    if low >= high:
        raise InputError(f"band [{low:g}, {high:g}] must have its lower edge first, and a width")
    return low, high


def _checked_lanes(lanes: object) -> LaneFaults | None:
    if lanes is None or isinstance(lanes, LaneFaults):
        return lanes
    keys = [each.name for each in dataclasses.fields(LaneFaults)]
    if not isinstance(lanes, Mapping) or "count" not in lanes or set(lanes) - set(keys):
        raise InputError(
            f"lanes must be LaneFaults, or a dict with count and any of {', '.join(keys[1:])}, "
            f"not {lanes!r:.60}"
        )
    return LaneFaults(**lanes)


def _checked_users(users: object) -> tuple[User, ...]:
    if not isinstance(users, Iterable) or isinstance(users, (str, Mapping)):
        raise InputError(f"users must be a list of User, not {users!r:.40}")
    checked = tuple(users)
    if len(checked) > MAX_USERS:
        raise InputError(f"a scene has at most {MAX_USERS} users, not {len(checked)}")
    for user in checked:
        if not isinstance(user, User):
            raise InputError(f"each user must be a User, not {user!r:.40}")
    return checked
