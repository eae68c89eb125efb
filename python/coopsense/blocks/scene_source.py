# SPDX-License-Identifier: GPL-3.0-or-later
"""The Simulated Scene block."""

import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..core.limits import checked_bins, finite_number, positive_number, whole_number
from ..core.spectrum import Spectrum
from ..core.windows import Window
from ..files.atomic import FilePath
from ..files.scene_file import find_scene
from ..simulation import Scene, Simulator, true_spectrum
from ..simulation.overlap import Overlap
from .lifetime import KeptAlive
from .pdu import spectrum_to_pdu

_REFERENCE, _OVERLAP = pmt.intern("reference"), pmt.intern("overlap")
_SECONDS_BETWEEN_SCORES = 0.2
_WORK_DONE = -1
_CHUNK = 32_768  # samples a call at most, however large the buffers, so that a stop is prompt
_STEP_SECONDS = 0.02  # of signal in a paced chunk
_BACKLOG_SECONDS = 0.5  # made up after a stall; a longer one shifts the clock instead


class scene_source(KeptAlive, gr.sync_block):
    """Simulated sensors, one complex output each. The samples are those of `simulate`.

    Every output is tagged with rx_rate and rx_freq at the start and after each change.
    At the same moments the true spectrum goes out on the message port "reference".
    The bands are relative to the rate and the centre frequency, so they move with them.

    Args:
        scene: A `Scene`, the name of a preset, or a scene file.
        sensors: The number of outputs.
        sample_rate, center_freq: In Hz.
        index: The index in the network of the first output's sensor.
        seed: Replaces the scene's seed.
        length: Samples on each output before the source ends. 0 or None never ends.
        realtime: Give samples no faster than `sample_rate`, so that no Throttle is needed.
        reference_bins, reference_window, reference_mean: The arguments of `true_spectrum` for
            the port "reference".
        stream_input: Give the block an input, whose samples are one more transmitter. The port
            "overlap" then tells how much that intrudes on the scene's users.

    >>> from gnuradio import blocks
    >>> source, sink = scene_source("paper", length=1000), blocks.vector_sink_c()
    >>> flowgraph = gr.top_block()
    >>> flowgraph.connect(source, sink)
    >>> flowgraph.run()
    >>> len(sink.data()), len(source.true_spectrum(bins=64).psd)
    (1000, 64)
    """

    def __init__(
        self,
        scene: Scene | FilePath = "paper",
        sensors: int = 1,
        sample_rate: float = 1e6,
        center_freq: float = 0.0,
        index: int = 0,
        seed: int | None = None,
        length: int | None = None,
        realtime: bool = False,
        *,
        reference_bins: int = 1024,
        reference_window: str | None = None,
        reference_mean: bool = False,
        stream_input: bool = False,
    ) -> None:
        simulator = Simulator(find_scene(scene), sensors, seed, index)
        outputs = len(simulator.indices)
        inputs = [np.complex64] if stream_input else None
        super().__init__("scene_source", in_sig=inputs, out_sig=[np.complex64] * outputs)
        self._lock = threading.Lock()
        self._simulator = simulator
        self.overlap, self._score_due = Overlap(simulator.scene), 0.0
        self._seed = seed
        self._left = whole_number(length or 0, "the length", 0, 2**63) or None
        self._realtime = bool(realtime)
        self._clock = time.monotonic()  # when the last sample given was due
        self._tags_due = True
        self.set_sample_rate(sample_rate)
        self.set_center_freq(center_freq)
        self._reference = checked_bins(reference_bins), reference_window, bool(reference_mean)
        if reference_window is not None:
            self.true_spectrum(*self._reference)  # refuses a bad window now, not in `work`
        self.message_port_register_out(_REFERENCE)
        self.message_port_register_out(_OVERLAP)
        # Each call into Python costs time for every output, so calls should be few.
        for port in range(outputs):
            self.set_min_output_buffer(port, 2 * _CHUNK)

    @property
    def scene(self) -> Scene:
        """The scene being played, with the seed in use."""
        return self._simulator.scene

    def true_spectrum(
        self, bins: int = 256, window: Window | None = None, mean: bool = False
    ) -> Spectrum:
        """What this source's sensors see together, or with `mean` the mean over all fading.

        `bins` and `window` are those of `coopsense.true_spectrum`.
        """
        return true_spectrum(
            self.scene,
            bins,
            sensors=None if mean else self._simulator.indices,
            window=window,
            sample_rate=self._sample_rate,
            center_freq=self._center_freq,
        )

    def set_sample_rate(self, sample_rate: float) -> None:
        with self._lock:
            self._sample_rate = positive_number(sample_rate, "the sample rate")
            self._tags_due = True

    def set_center_freq(self, center_freq: float) -> None:
        with self._lock:
            self._center_freq = finite_number(center_freq, "the centre frequency")
            self._tags_due = True

    def set_scene(self, scene: Scene | FilePath) -> None:
        """Play another scene from its beginning."""
        self._play(find_scene(scene), self._seed)

    def set_seed(self, seed: int) -> None:
        """Play the scene from its beginning with other fading, faults and noise."""
        self._play(self.scene, seed)

    def set_realtime(self, realtime: bool) -> None:
        with self._lock:
            self._realtime = bool(realtime)
            self._clock = time.monotonic()

    def start(self) -> bool:
        with self._lock:
            self._clock = time.monotonic()
            self._tags_due = True
        return True

    def work(self, input_items: Any, output_items: list[np.ndarray]) -> int:
        if self._left == 0:
            return _WORK_DONE
        count = min(len(output_items[0]), _CHUNK, self._left or _CHUNK)
        if self._realtime:
            count = self._wait_for(count)
            if not count:
                return 0
        with self._lock:
            simulator, overlap = self._simulator, self.overlap
            if self._tags_due:
                self._add_tags()
                reference = self.true_spectrum(*self._reference)
                self.message_port_pub(_REFERENCE, spectrum_to_pdu(reference))
        stream = input_items[0][:count] if len(input_items) else None
        simulator.fill([output[:count] for output in output_items], stream=stream)
        if stream is not None:
            overlap.add(stream)
            if time.monotonic() >= self._score_due:
                self._score_due = time.monotonic() + _SECONDS_BETWEEN_SCORES
                score = overlap.score(self._sample_rate)
                self.message_port_pub(_OVERLAP, pmt.to_pmt(score._asdict()))
        if self._left:
            self._left -= count
        return count

    def _play(self, scene: Scene, seed: int | None) -> None:
        indices = self._simulator.indices
        simulator = Simulator(scene, len(indices), seed, indices[0])
        with self._lock:
            self._simulator, self._seed, self._tags_due = simulator, seed, True
            self.overlap = Overlap(simulator.scene)

    def _wait_for(self, most: int) -> int:
        """Sleep for one step at most, and return how many samples are then due."""
        rate = self._sample_rate
        step = min(max(int(rate * _STEP_SECONDS), 1), most)
        time.sleep(min(max(self._clock + step / rate - time.monotonic(), 0), _STEP_SECONDS))
        with self._lock:
            now = time.monotonic()
            self._clock = max(self._clock, now - _BACKLOG_SECONDS - step / rate)
            count = int(min((now - self._clock) * rate, most))
            self._clock += count / rate
        return count

    def _add_tags(self) -> None:
        for port in range(len(self._simulator.indices)):
            for key, value in (("rx_rate", self._sample_rate), ("rx_freq", self._center_freq)):
                self.add_item_tag(
                    port, self.nitems_written(port), pmt.intern(key), pmt.from_double(value)
                )
        self._tags_due = False
