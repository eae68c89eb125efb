# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, InputError, Plan, Spectrum, load_spectrum, save_spectrum
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.core.spectrum import Part
from gnuradio.coopsense.files import spectrum_file, spectrum_table
from gnuradio.coopsense.files.spectrum_file import spectrum_text
from hypothesis import example, given
from hypothesis import strategies as st
from recording_files import write
from reports import FULL_SPECTRUM, assert_same

SPECTRUM = Spectrum(
    433.92e6 + 250e3 * np.arange(-2, 3) / 5,
    np.array([1e-9, -2e-12, 1 / 3, 0.0, 5e-7]),
    np.array([1e-10, 1e-10, 0.1, np.nan, 1e-8]),
    250e3,
    433.92e6,
    plan=Plan(13, [[0, 1, 4], [0, 2, 7]], hop=True),
    sensors=(Sensor(0, 2, 1, 300, 4, 5, 900, 1 / 7), Sensor(9)),
    stale_groups=(1,),
    warnings=("5% clipped, or so", "a second: one"),
)
TEXT = spectrum_text(SPECTRUM)


def test_everything_comes_back_exactly(tmp_path):
    reference = replace(SPECTRUM, psd=2 * SPECTRUM.psd, method="welch")
    save_spectrum(SPECTRUM, path := tmp_path / "s.csv", reference)
    assert_same(replace(load_spectrum(path), reference=None), SPECTRUM)
    assert spectrum_text(load_spectrum(path)) == path.read_text()
    assert "# version: 2\n" in path.read_text() and "# nmse: 0.25\n" in path.read_text()
    rows = csv.DictReader(line for line in path.read_text().splitlines() if line[0] != "#")
    assert [float(row["reference_psd"]) for row in rows] == reference.psd.tolist()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_after_a_spreadsheet_saved_it(tmp_path, delimiter, quoting):
    spectrum = replace(SPECTRUM, warnings=SPECTRUM.warnings[delimiter != "," :])
    rows = [[*row, "", ""][:3] for row in csv.reader(spectrum_text(spectrum).splitlines())]
    csv.writer(saved := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows([*rows, []])
    assert_same(
        load_spectrum(write(tmp_path / "s.csv", saved.getvalue().encode("utf-16"))), spectrum
    )


@pytest.mark.parametrize("plan", [FULL_SPECTRUM.plan, DutyCycle(0.07, window=("kaiser", 8))])
def test_single_sensors_and_parts_come_back(tmp_path, plan):
    common = {"plan": plan, "window": "kaiser 8"}
    own = {9: replace(FULL_SPECTRUM.by_sensor[9], **common)}
    save_spectrum(
        spectrum := replace(FULL_SPECTRUM, **common).with_own_spectra(own), tmp_path / "s.csv"
    )
    assert_same(load_spectrum(tmp_path / "s.csv"), spectrum)
    assert ",psd_9,stderr_9,debiased_psd_9,debiased_stderr_9\n" in spectrum_text(spectrum)
    assert "psd_9" not in spectrum_text(spectrum.with_own_spectra({}))


def test_a_panorama_may_have_more_bins_than_a_tuning(tmp_path):
    frequencies, psd = 1e4 * np.arange(70_000), np.ones(70_000)
    spectrum = Spectrum(frequencies, psd, psd, 7e8, 3.5e8, parts=(Part(0, 70_000, 1e8),))
    save_spectrum(spectrum, tmp_path / "s.csv")
    assert_same(load_spectrum(tmp_path / "s.csv"), spectrum)


@pytest.mark.parametrize(
    "rows",
    [
        "433920000;1,5E-09\n433921000;1,250\n",
        "433.920.000,0;0,0000000015\n433.921.000,0;1,250\n",
        "433 920 000;1,50E-09\n433 921 000;1,25\n",
        "433920000.0;1,50E-09\n433921000.0;1.25\n",  # it took only the exponent for a number
        '"433,920,000";1.5e-09\n"433,921,000";1.250\n',
    ],
)
def test_numbers_as_other_countries_spell_them(tmp_path, rows):
    loaded = load_spectrum(write(tmp_path / "s.csv", "frequency_hz;psd\n" + rows))
    assert loaded.frequencies.tolist() == [433920000, 433921000]
    assert (loaded.psd.tolist(), loaded.warnings) == ([1.5e-9, 1.25], ())


def test_bare_frequencies_that_look_like_megahertz_draw_a_warning(tmp_path):
    loaded = load_spectrum(write(tmp_path / "s.csv", "frequency_hz,psd\n433.9,1\n434.0,1\n"))
    assert "kHz or MHz" in loaded.warnings[0]


def test_two_columns_are_enough(tmp_path):
    loaded = load_spectrum(write(tmp_path / "s.csv", "PSD, Frequency_Hz\n1,90\n2,100\n3,110\n"))
    assert (loaded.sample_rate, loaded.center_freq, loaded.power) == (30, 100, 60)


def test_an_unknown_rate_is_stated():
    assert "# frequency_unit: cycles per sample" in spectrum_text(replace(SPECTRUM, sample_rate=1))


@given(st.text('ab ,;=+-@"%2C\n\r\t#é').map(str.strip))
@example('x.cf32,=HYPERLINK("a")\n1,2,3')
def test_text_stays_text(tmp_path_factory, warning):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    save_spectrum(replace(SPECTRUM, warnings=(warning,)), path)
    assert load_spectrum(path).warnings == (warning,)
    (line,) = [line for line in path.read_text().splitlines() if line.startswith("# warning")]
    assert not re.search(r'"|[,;\t] *[-=+@]', line)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace("version: 2", "version: 3"), "newer"),
        ("a,b\n1,2\n", "no header"),
        ("frequency_hz,psd\n", "no rows"),
        ("frequency_hz,power\n1,2\n", "one column named psd"),
        ("frequency_hz,psd\n1,2\n2\n", "psd on line 3"),
        ("frequency_hz,psd\n1,2,5\n", "line 2 has more cells"),
        ("frequency_hz;psd;stderr\n1;2,500;0.5\n2;0,5;1\n", "decimals or thousands"),
        ("frequency_hz,psd\n2,1\n1,1\n", "must rise"),
        (TEXT[: TEXT.rindex("434020000")], "4 rows, but .* 5 bins"),
        (re.sub("# bins.*\n|43387.*\n", "", TEXT), "jumps after 433820000"),
        (re.sub("# bins.*\n|43402.*\n|43382.*\n", "", TEXT), "all the rows"),
        ("frequency_hz,psd\n1e6,1\n2e6,1\n4e6,1\n", "rows that were deleted"),
        (re.sub(r"(?m)^(43.)(\d+)\.0", r"\1.\2", TEXT), "not in kHz or MHz"),
        ("frequency_hz,psd\n#REF!,1\n2e6,1\n3e6,1\n", "line 2 must be a number"),
    ],
    ids=range(14),
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load_spectrum(write(tmp_path / "s.csv", text))


def test_the_own_spectra_of_many_sensors_load_or_are_never_written(tmp_path, monkeypatch):
    monkeypatch.setattr(spectrum_table, "MAX_SPECTRUM_BYTES", 2**15)
    samples = np.random.default_rng(0).normal(size=(40, 2000)).astype(complex)
    spectrum = coopsense.estimate(samples, coopsense.DutyCycle(1), bins=64, by_sensor=True)
    coopsense.save_spectrum(spectrum, path := tmp_path / "many.csv")
    assert path.stat().st_size > 2**17 and len(coopsense.load_spectrum(path).by_sensor) == 40
    monkeypatch.setattr(spectrum_file, "MAX_EXTENDED_BYTES", path.stat().st_size - 1)
    with pytest.raises(coopsense.InputError, match="too many for a CSV that can be read back"):
        coopsense.save_spectrum(spectrum, tmp_path / "more.csv")
