# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays and text that a caller passes."""

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Plan, estimate, estimate_full_rate
from gnuradio.coopsense.files.text_files import decode_text
from gnuradio.coopsense.recordings.arrays import as_streams
from hypothesis import given
from hypothesis import strategies as st
from recording_files import signal

SIGNAL = signal()
PLAN = Plan(7, [[0, 1, 3]])


def test_masked_samples_are_left_out():
    spoilt = SIGNAL.copy()
    spoilt[5000:6000] = 100
    masked = np.ma.masked_where(spoilt == 100, spoilt)
    power = np.mean(np.abs(SIGNAL) ** 2)
    for samples in (masked, [masked], np.ma.stack([masked, masked])):
        assert estimate(samples, PLAN, bins=32).power == pytest.approx(power, rel=0.05)
        assert estimate_full_rate(samples).power == pytest.approx(power, rel=0.05)
    pairs = np.ma.masked_equal(np.array([[64, 0], [0, 7]], "i1"), 7)
    np.testing.assert_array_equal(next(*as_streams([[pairs]])), [0.5, np.nan])


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.stack([SIGNAL.real, SIGNAL.imag]), "could be I and Q, or two sensors"),
        (np.stack([SIGNAL.real, SIGNAL.imag], 1), r"samples\[:, 0\] \+ 1j"),
        (np.stack([SIGNAL] * 7, 1), "transposed"),
        ({"a": SIGNAL}, "not dict"),
    ],
)
def test_arrays_that_could_be_misread(samples, cause):
    with pytest.raises(InputError, match=cause):
        estimate(samples, PLAN)


def test_a_list_says_that_rows_are_sensors():
    assert len(estimate([SIGNAL.real, SIGNAL.imag], PLAN, bins=32).sensors) == 2


@pytest.mark.parametrize(
    "streams", [None, 5, "x.cf32", ["x.cf32"], SIGNAL, [SIGNAL], [[1.0]], [[SIGNAL.reshape(2, -1)]]]
)
def test_slips_in_streams(streams):
    with pytest.raises(InputError, match="stream"):
        [list(stream) for stream in as_streams(streams)]


@pytest.mark.parametrize(
    ("name", "code_page"), [("Zürich", "cp1252"), ("Москва", "cp1251"), ("東京", "shift_jis")]
)
def test_a_legacy_code_page_changes_no_key_and_no_number(name, code_page):
    text = f"version: 1\nnoise_db: -30\nusers:\n- name: {name}\n  band: [0.1, 0.2]\n"
    before, _, after = text.partition(name)
    read = decode_text(text.encode(code_page), 1000)
    assert read.startswith(before) and read.endswith(after)  # a short name may be guessed wrongly


@given(st.text("aéÅжΩ東📡µ №=,\n"))
def test_utf_8_is_never_taken_for_anything_else(text):
    assert decode_text(text.encode(), 1000) == text
