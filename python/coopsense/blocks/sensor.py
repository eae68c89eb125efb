# SPDX-License-Identifier: GPL-3.0-or-later
"""The Sensor block: a selector and an estimator in one."""

from ..core.errors import InputError
from ..core.plan import Plan
from ..kernel import SAMPLE_TYPES, sensor_config
from .compiled import compiled


class sensor(compiled.sensor):
    """Full-rate samples in, reports out on the message port "reports".

    Args:
        index: The sensor's identity. It is in group `index % Z`.
        bins: Lags reach to `bins` - 1 samples.
        sample_rate, center_freq: In Hz. `rx_rate` and `rx_freq` tags and the setters change
            them, and the latest change holds.
        remove_dc: Take out the mean of the kept samples.
        blocks_per_report: The paper's L. Hopping rounds it up to whole cycles. None gives
            a tenth of a second of signal, or 16,384 blocks if the rate is not known.
        dwell: Blocks spent on each pattern when hopping. None chooses it from `bins`.
        input_type: "cf32", or "cs16", "cs8" or "cu8" for items of one integer I and Q.

    >>> sensor(Plan(7, [[0, 1, 3]]), sample_rate=2e6).sample_rate()
    2000000.0
    """

    def __init__(
        self,
        plan: Plan,
        index: int = 0,
        bins: int = 256,
        *,
        sample_rate: float = 1.0,
        center_freq: float = 0.0,
        remove_dc: bool = False,
        blocks_per_report: int | None = None,
        dwell: int | None = None,
        input_type: str = "cf32",
    ) -> None:
        if input_type not in SAMPLE_TYPES:
            raise InputError(
                f"input_type must be one of {', '.join(SAMPLE_TYPES)}, not {input_type!r:.40}"
            )
        config = sensor_config(
            plan, index, bins, dwell, remove_dc, sample_rate, center_freq, blocks_per_report
        )
        super().__init__(config, SAMPLE_TYPES[input_type])
