# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that the sensors of a scene receive."""

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_SENSORS, MAX_SIMULATED_SAMPLES, MAX_SIMULATED_SENSORS, whole_number
from ..core.plan import Plan, checked_lane_plan
from .channel import TILE, Channel
from .converters import MARGIN, Converters
from .front_end import FrontEnd, has_front_end
from .scene import Scene, seeded
from .signals import UserSignals


def sensor_indices(sensors: int, index: int) -> range:
    """The indices of `sensors` sensors in a row, from `index` on."""
    sensors = whole_number(sensors, "the number of sensors", 1, MAX_SIMULATED_SENSORS)
    index = whole_number(index, "the first sensor index", 0, MAX_SENSORS - sensors)
    return range(index, index + sensors)


class Simulator:
    """An endless stream of samples from some sensors of a scene.

    A sensor's samples depend on the scene, the seed and its index only: not on how they are
    read, nor on which other sensors are simulated.

    Args:
        scene: What to simulate.
        sensors: How many sensors.
        seed: Replaces the scene's seed.
        index: The index of the first sensor in the network.

    Attributes:
        scene: The scene, with the seed in use.
        indices: The sensors' indices.
        position: Samples read so far from each sensor.
        converters: If the scene has `lanes`, each sensor's true `gains`, `skews` and `offsets`,
            by coset.

    >>> from gnuradio.coopsense import Simulator, paper_scene
    >>> network, alone = Simulator(paper_scene(), 17), Simulator(paper_scene(), index=5)
    >>> np.array_equal(network.read(100)[5], alone.read(100)[0])
    True
    """

    def __init__(
        self, scene: Scene, sensors: int = 1, seed: int | None = None, index: int = 0
    ) -> None:
        self.scene = seeded(scene, seed)
        self.indices = sensor_indices(sensors, index)
        self.position = 0
        self._channels = [Channel(self.scene, sensor) for sensor in self.indices]
        # Neighbours whose delays span at most a tile share one stretch of the users' signals.
        count, delay = len(self.indices), self.scene.delay_samples
        size = TILE // delay + 1 if delay else count
        self._neighbours = [range(count)[row : row + size] for row in range(0, count, size)]
        self._signals = UserSignals(self.scene, len(self._neighbours))
        self._tile = np.empty((count, TILE), dtype=np.complex64)
        lanes, seed = self.scene.lanes, self.scene.seed
        self.converters = [Converters(lanes, seed, each) for each in self.indices] if lanes else []
        shaped = self.indices if has_front_end(self.scene) else ()
        self._front_ends = [FrontEnd(self.scene, each) for each in shaped]
        # A skewed or filtered sample depends on its neighbours, so ideal tiles are made one ahead.
        self._ideal = [self._received(-TILE), self._received(0)] if lanes or shaped else []

    def read(self, samples: int) -> np.ndarray:
        """The next samples, as a complex64 array (sensors, samples)."""
        count = len(self.indices)
        samples = whole_number(
            samples, "the number of samples at once", 0, MAX_SIMULATED_SAMPLES // count
        )
        result = np.empty((count, samples), dtype=np.complex64)
        self.fill(list(result))
        return result

    def fill(self, outputs: Sequence[np.ndarray], *, stream: np.ndarray | None = None) -> None:
        """Write the next samples into `outputs`, which has an array of one length per sensor.

        `stream` is one more transmitter. It has each sensor's fading, gain and frequency error.
        """
        if len(outputs) != len(self.indices) or len({len(output) for output in outputs}) != 1:
            raise InputError(f"there must be {len(self.indices)} outputs of one length")
        done, wanted = 0, len(outputs[0])
        while done < wanted:
            offset = self.position % TILE
            if offset == 0:
                self._make_tile()
            count = min(wanted - done, TILE - offset)
            for output, row in zip(outputs, self._tile, strict=True):
                output[done : done + count] = row[offset : offset + count]
            done += count
            self.position += count
        if stream is not None and stream.any():
            for output, channel in zip(outputs, self._channels, strict=True):
                output += channel.carry(stream, self.position - wanted)

    def _make_tile(self) -> None:
        if not self._ideal:
            self._received(self.position, self._tile)
            return
        before, present, after = *self._ideal, self._received(self.position + TILE)
        self._ideal = [present, after]
        for row, tile in enumerate(self._tile):
            padded = np.concatenate([before[row, -MARGIN:], present[row], after[row, :MARGIN]])
            if self._front_ends:
                padded = self._front_ends[row].receive(padded)
            if self.converters:
                tile[:] = self.converters[row].convert(padded, self.position)
            else:
                tile[:] = padded[MARGIN:-MARGIN]

    def _received(self, start: int, tile: np.ndarray | None = None) -> np.ndarray:
        """What perfect receivers give from `start`, written into `tile` if there is one."""
        tile = np.empty_like(self._tile) if tile is None else tile
        delay = self.scene.delay_samples
        for rows in self._neighbours:
            earliest = start - delay * self.indices[rows[-1]]
            signals = self._signals.read(earliest, TILE + delay * (len(rows) - 1))
            for row in rows:
                lead = delay * (rows[-1] - row)
                arriving = signals[:, lead : lead + TILE]
                tile[row] = self._channels[row].receive(arriving, start)
        return tile


def simulate(
    scene: Scene, sensors: int, samples: int, seed: int | None = None, index: int = 0
) -> np.ndarray:
    """The first samples of sensors `index` onwards, as a complex64 array (sensors, samples).

    `seed` replaces the scene's own.

    >>> from gnuradio.coopsense import paper_scene, simulate
    >>> simulate(paper_scene(), sensors=17, samples=1030, seed=1).shape
    (17, 1030)
    """
    return Simulator(scene, sensors, seed, index).read(samples)


def simulate_lanes(
    scene: Scene, plan: Plan, blocks: int, *, sensors: int | None = None, seed: int | None = None
) -> list[np.ndarray]:
    """What multi-coset hardware writes: for each sensor, a complex64 array (blocks, cosets).

    There is one sensor for each group, unless `sensors` says otherwise.

    >>> from gnuradio.coopsense import design, paper_scene
    >>> [lanes.shape for lanes in simulate_lanes(paper_scene(), design(13, cosets=3), 100)]
    [(100, 3), (100, 3)]
    """
    length, faults = checked_lane_plan(plan).block_length, seeded(scene, seed).lanes
    if faults and faults.count != length:
        raise InputError(f"the scene has {faults.count} lanes, but the plan's N is {length}")
    blocks = whole_number(blocks, "the number of blocks", 0, MAX_SIMULATED_SAMPLES // length)
    records = simulate(
        scene, len(plan.groups) if sensors is None else sensors, blocks * length, seed
    )
    return [
        np.take(record.reshape(blocks, length), plan.groups[plan.group_of(index)], axis=1)
        for index, record in enumerate(records)
    ]
