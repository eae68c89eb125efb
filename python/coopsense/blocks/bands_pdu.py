# SPDX-License-Identifier: GPL-3.0-or-later
"""Bands and channels as a PDU. docs/detection.md gives its layout."""

import json
from typing import Any

import numpy as np

from ..core.interval import Interval
from ..detection.bands import FREE, NOT_MEASURED, OCCUPIED, STATES, UNKNOWN, Band
from ..detection.detector import Occupancy
from ..files.bands_file import BY_SENSOR, restore, settings_of
from .pdu import Pdu, as_json, pack, unpacked

_TEXTS = "clock", "rule", "ignore", "noise_floor_source", "unit"


def bands_to_pdu(occupancy: Occupancy) -> Pdu:
    meta = settings_of(occupancy) | {
        "threshold": np.asarray(occupancy.threshold, dtype=float),
        "floor": np.asarray(occupancy.floor, dtype=float),
        "stale": occupancy.stale,
        "warnings": as_json(occupancy.warnings),
        "names": as_json(list(occupancy.names.items())),
        "bands": as_json(list(map(vars, occupancy.bands))),
        "channels": as_json(list(map(vars, occupancy.channels))),
        "slices": as_json([(when, list(map(vars, each))) for when, each in occupancy.slices]),
    }
    table = [
        (band.low, band.high, band.occupied, band.power, band.margin_db, band.peak_frequency)
        for band in occupancy.bands
    ]
    return pack("bands", meta | {key: as_json(meta[key]) for key in _TEXTS}, np.array(table, float))


def bands_from_pdu(pdu: Pdu) -> Occupancy:
    """The bands in a PDU. Raises `Refusal` if there are none.

    >>> from gnuradio.coopsense import Spectrum, detect
    >>> spectrum = Spectrum(np.array([-0.5, 0.0]), np.array([9.0, 1.0]), np.array([0.1, 0.1]))
    >>> pdu = bands_to_pdu(detect(spectrum, noise_floor_db=0))
    >>> [band.state for band in bands_from_pdu(pdu).bands]
    ['occupied', 'free']
    """
    with unpacked("bands", pdu) as (meta, table):
        meta |= {key: json.loads(meta[key]) for key in _TEXTS if key in meta}
        if meta["version"] == 1:
            meta["noise_floor_source"] = "supplied" if meta["noise_floor_supplied"] else "estimated"
        records = _of_version_1(meta, table) if meta["version"] == 1 else json.loads(meta["bands"])
        return restore(
            meta,
            list(map(_band, records)),
            list(map(_band, json.loads(meta.get("channels", "[]")))),
            meta["threshold"].astype(float, casting="safe"),
            slices=tuple(
                (Interval(*when), tuple(map(_band, channels)))
                for when, channels in json.loads(meta.get("slices", "[]"))
            ),
            floor=np.asarray(meta.get("floor", ()), float),
            warnings=tuple(json.loads(meta.get("warnings", "[]"))),
            stale=bool(meta.get("stale", False)),
            names=dict(json.loads(meta.get("names", "[]"))),
        )


def _band(record: dict[str, Any]) -> Band:
    if record["state"] not in STATES:
        raise ValueError("a band has no known state")
    for key in BY_SENSOR:  # JSON has made text of the indices
        record[key] = {int(index): value for index, value in dict(record.get(key, ())).items()}
    return Band(**record)


def _of_version_1(meta: dict[str, Any], table: np.ndarray) -> list[dict[str, Any]]:
    names = "low", "high", "state", "power", "margin_db", "peak_frequency"
    rows = table.astype(float, casting="safe").reshape(-1, len(names)).tolist()
    records = [
        dict(zip(names, row, strict=True), state=OCCUPIED if row[2] else FREE) for row in rows
    ]
    for row, heard_by, outdated, measured in json.loads(meta.get("details", "[]")):
        records[row] |= {"heard_by": heard_by, "outdated": bool(outdated)}
        records[row] |= {} if measured else {"state": UNKNOWN, "reason": NOT_MEASURED}
    return records
