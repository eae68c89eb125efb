# SPDX-License-Identifier: GPL-3.0-or-later
"""The web page's routes, over HTTP."""

import gzip
import http.client
import json
import socket
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense.core.log import Log
from gnuradio.coopsense.core.spectrum import Part
from gnuradio.coopsense.fusion.driver import CenterSettings, Driver
from gnuradio.coopsense.views.feed import Feed
from gnuradio.coopsense.views.settings import Settings
from gnuradio.coopsense.views.web import documents, routes, server
from prometheus_client.parser import text_string_to_metric_families
from reports import HOPPING, RATE, white

NAME = 'a"b\\c <i>é</i>'


class Page:
    def __init__(self):
        self.feed = Feed(Settings(title="Roof", stale_after=1000))
        self.errors = []
        self.page = server.WebPage(self.feed, 0, self.errors.append)
        self.port = urlsplit(self.page.url).port

    def ask(self, path, method="GET", **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    def json(self, path, status=200):
        answered, body, _ = self.ask(path)
        assert answered == status, body
        return json.loads(body, parse_constant=pytest.fail)

    def show(self, *reports):
        driver = Driver(CenterSettings(HOPPING), Log.to(lambda text: None))
        for report in reports:
            driver.add(report)
        status, (spectrum,) = driver.refresh()
        self.feed.put_spectrum(spectrum)
        self.feed.put_status(status)
        return spectrum


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr("plotly.offline.get_plotlyjs", lambda: "// stands in for 8 MB")
    monkeypatch.setattr(routes, "SECONDS_FRESH", 0)
    made = Page()
    yield made
    made.page.close()


def three_sensors():
    named = white(0, power=2, plan=HOPPING, name=NAME)
    return named, white(1, power=4, plan=HOPPING), white(2, plan=HOPPING, freq=2e8), white(3)


def test_before_a_spectrum_the_routes_say_what_is_missing(page):
    assert page.page.url.startswith("http://127.0.0.1:")
    assert page.json("/api/v1/status")["state"] == "waiting"
    assert page.json("/view")["plot"] is None
    for path in ("spectrum", "spectrum.csv", "waterfall", "bands", "sensors/0/spectrum"):
        assert "there " in page.json(f"/api/v1/{path}", 404)["error"]


def test_the_json_and_the_csv_hold_the_spectrum_and_say_who_is_in_it(page, tmp_path):
    spectrum = page.show(*three_sensors())
    served = page.json("/api/v1/spectrum")
    assert served["psd"] == pytest.approx([3 / RATE] * 16)
    assert served["frequencies"] == (1e8 + RATE * np.arange(-8, 8) / 16).tolist()
    (tmp_path / "a.csv").write_bytes(page.ask("/api/v1/spectrum.csv")[1])
    assert np.array_equal(coopsense.load_spectrum(tmp_path / "a.csv").psd, spectrum.psd)
    status = page.json("/api/v1/status")
    assert [(s["name"], s["used"]) for s in status["sensors"]] == [
        (NAME, True),
        ("", True),
        ("", False),
        ("", False),
    ]
    assert "its plan is" in status["sensors"][3]["reason"]
    assert "200 MHz" in status["sensors"][2]["reason"] and not status["sensors"][0]["reason"]
    assert status["refused"]["plan"] == 1 and any("sensor-3" in w for w in status["warnings"])


def test_prometheus_reads_the_metrics(page):
    page.show(*three_sensors())
    _, body, headers = page.ask("/metrics")
    assert headers["Content-Type"].startswith("text/plain; version=0.0.4")
    found = {
        (sample.name.removeprefix("coopsense_"), *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(body.decode())
        for sample in family.samples
    }
    assert (found["reports_total",], found["refused_reports_total", "plan"]) == (3, 1)
    assert (found["sensor_healthy", "0", NAME], found["sensor_healthy", "", "2"]) == (1, 0)
    assert (found["sensor_power_ratio", "", "1"], found["state", "live"]) == (4, 1)


def test_a_panorama_keeps_a_narrow_peak_and_marks_what_is_not_measured(page):
    bins, psd = 40_000, np.full(40_000, 1e-9)
    psd[12_345], psd[30_000:] = 1e-3, np.nan
    parts = Part(0, 30_000, 95e6), Part(30_000, bins, 105e6)
    wide = coopsense.Spectrum(
        88e6 + 500.0 * np.arange(bins), psd, psd / 50, 20e6, 98e6, parts=parts
    )
    page.feed.put_spectrum(wide)
    page.feed.put_occupancy(coopsense.detect(wide))
    for query, step in [("", 0.02), ("?low=94.1e6&high=94.3e6", 0.0005)]:
        plot = page.json(f"/view{query}")["plot"]
        at = plot["readings"]["estimate"].index(-30)
        assert len(plot["peaks"]) <= 1024 and plot["centres"][at] == pytest.approx(
            94.1725, abs=step
        )
    assert page.json("/view")["plot"]["unmeasured"] == [pytest.approx([103, 108], abs=0.02)]
    assert page.json("/api/v1/spectrum")["psd"][29_999:30_001] == [1e-9, None]
    assert [band["state"] for band in page.json("/api/v1/bands")["bands"]] == [
        *("free", "occupied", "free", "unknown")
    ]
    fall = page.json("/api/v1/waterfall?low=94e6&high=95e6")
    row = fall["rows"][0]
    place = fall["low"] + (fall["high"] - fall["low"]) * (row.index(-30) + 0.5) / len(row)
    assert place == pytest.approx(94.1725e6, abs=5e3) and fall["rows"][-1] == [None] * len(row)


def test_a_sensors_own_spectrum_has_a_route(page):
    spectrum = page.show(*three_sensors())
    own = replace(spectrum, psd=spectrum.psd * 10)
    page.feed.put_spectrum(spectrum.with_own_spectra({1: own}))
    assert page.json("/api/v1/sensors/1/spectrum")["psd"] == own.psd.tolist()
    assert "sensor 0 has no" in page.json("/api/v1/sensors/0/spectrum", 404)["error"]


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9", 200), ("[::1]:9", 200), ("site.invalid", 403), ("127.0.0.1.invalid:9", 403)],
)
def test_on_loopback_only_this_machines_names_are_served(page, host, status):
    assert {page.ask(path, Host=host)[0] for path in ("/", "/api/v1/status", "/metrics")} == {
        status
    }


def test_it_changes_nothing_and_refuses_bad_requests_quietly(page, capfd):
    page.show(*three_sensors())
    assert {page.ask("/api/v1/status", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
    for query in ("low=x", "low=2&high=1", "low=nan"):
        assert "in Hz" in page.json(f"/view?{query}", 400)["error"]
    assert page.json("/view?low=1e300")["plot"] and page.json("/api/v1/waterfall?high=-1e300")
    assert page.ask("/server.py")[0] == page.ask("/api/v1/sensors/x/spectrum")[0] == 404
    with socket.create_connection(("127.0.0.1", page.port)) as connection:
        connection.sendall(b"not HTTP\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert capfd.readouterr() == ("", "") and page.errors == []


def test_files_are_compressed_cached_and_confined_to_this_server(page):
    _, plain, headers = page.ask("/")
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert gzip.decompress(page.ask("/", **{"Accept-Encoding": "gzip"})[1]) == plain
    assert page.ask("/", **{"If-None-Match": headers["ETag"]})[:2] == (304, b"")


def test_viewers_share_one_answer(page, monkeypatch):
    monkeypatch.setattr(routes, "SECONDS_FRESH", 1000)
    made, entries = [], documents.sensor_entries
    monkeypatch.setattr(documents, "sensor_entries", lambda f: made.append(f) or entries(f))
    assert len({page.ask("/api/v1/status")[1] for _ in range(5)}) == len(made) == 1


def test_an_answer_that_fails_is_logged_once_and_the_server_carries_on(page, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(documents, "sensor_entries", lambda frame: 1 / 0)
        assert page.ask("/api/v1/status")[0] == page.ask("/api/v1/status")[0] == 500
    assert page.json("/api/v1/status") and len(page.errors) == 1


def test_a_browser_that_says_nothing_holds_up_nobody_and_is_dropped(page, monkeypatch):
    with socket.create_connection(("127.0.0.1", page.port), 60) as silent:
        silent.sendall(b"GET / HTT")
        assert page.json("/api/v1/status")
        monkeypatch.setattr(server, "SECONDS_IDLE", 0)
        wait_until(lambda: silent.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) != b"\x01")


def test_a_bad_address_a_busy_port_and_a_missing_library_are_named(page, monkeypatch):
    for address in ("", "http://localhost:80", "70000", "localhost"):
        with pytest.raises(coopsense.InputError, match="needs PORT or HOST:PORT"):
            server.WebPage(page.feed, address)
    with pytest.raises(OSError, match=f"at 127.0.0.1:{page.port}: Address already in use"):
        server.WebPage(page.feed, page.port)
    monkeypatch.setattr(server, "find_spec", lambda name: None if name == "plotly" else name)
    with pytest.raises(ImportError, match="apt install python3-plotly, or pip install plotly"):
        server.WebPage(page.feed, 0)
