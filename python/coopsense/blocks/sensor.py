# SPDX-License-Identifier: GPL-3.0-or-later
"""The Sensor block: full-rate samples in, reports out."""

import json
from dataclasses import replace
from typing import Any

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.place import checked_site
from ..kernel import SAMPLE_TYPES, SensorSettings
from .compiled import compiled


class sensor(compiled.sensor):
    """Full-rate samples in, reports out on the message port "reports".

    Args:
        plan: A multi-coset `Plan`, or a `DutyCycle`.
        index: The sensor's identity. It is in group `index % Z`.
        bins: Lags reach to `bins` - 1 samples.
        sample_rate, center_freq: In Hz. `rx_rate` and `rx_freq` tags and the setters change
            them, and the latest change holds.
        remove_dc: Take out the mean of the kept samples.
        blocks_per_report: The paper's L. Hopping and dither round it up to whole cycles, and a
            duty cycle counts it in samples. None gives a tenth of a second of signal, or
            16,384 blocks (a duty cycle's kept samples) if the rate is not known.
        dwell: Blocks between two hops or dithers. None chooses it from `bins`.
        input_type: "cf32", or "cs16", "cs8" or "cu8" for items of one integer I and Q.
        name: Shown beside the index at the fusion centre.
        position: Latitude and longitude, to go with every report.
        scale: The dBm at full scale for the gain in use, or pairs of Hz and dBm.

    >>> from gnuradio.coopsense import Plan
    >>> sensor(Plan(7, [[0, 1, 3]]), sample_rate=2e6).sample_rate()
    2000000.0
    """

    def __init__(
        self,
        plan: AnyPlan,
        index: int = 0,
        bins: int = 256,
        *,
        sample_rate: float = 1.0,
        center_freq: float = 0.0,
        remove_dc: bool = False,
        blocks_per_report: int | None = None,
        dwell: int | None = None,
        input_type: str = "cf32",
        name: str = "",
        position: Any = None,
        scale: Any = None,
    ) -> None:
        if input_type not in SAMPLE_TYPES:
            raise InputError(
                f"input_type must be one of {', '.join(SAMPLE_TYPES)}, not {input_type!r:.40}"
            )
        settings = SensorSettings(
            plan, index, bins, dwell, remove_dc, sample_rate, center_freq, blocks_per_report, name
        )
        site = checked_site(position, scale)
        (config := settings.config()).site = json.dumps(site) if any(site.values()) else ""
        super().__init__(config, SAMPLE_TYPES[input_type])
        self._settings, self._site = settings, config.site

    def set_plan(self, plan: AnyPlan) -> None:
        """End the present report, and go on with `plan`. A refused one changes nothing."""
        self._change(replace(self._settings, plan=plan))

    def set_bins(self, bins: int) -> None:
        """End the present report, and go on with `bins`. Refused ones change nothing."""
        self._change(replace(self._settings, bins=bins))

    def assign(
        self, plan: AnyPlan, index: int, bins: int, blocks_per_report: int | None = None
    ) -> None:
        """End the present report, and go on as a fusion centre asks."""
        asked: Any = {
            "plan": plan,
            "index": index,
            "bins": bins,
            "blocks_per_report": blocks_per_report,
        }
        self._change(replace(self._settings, **asked))

    def _change(self, settings: SensorSettings) -> None:
        (config := settings.config()).site = self._site
        if settings != self._settings:
            self._reconfigure(config)
            self._settings = settings
