# SPDX-License-Identifier: GPL-3.0-or-later
"""The web page in a real browser. The tests share one browser, and most of them one server."""

import re
import time
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.spectrum import Part
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.timeline.events import Event
from gnuradio.coopsense.views.feed import Feed
from gnuradio.coopsense.views.plots.spectrum import OCCUPIED
from gnuradio.coopsense.views.settings import Settings
from gnuradio.coopsense.views.web.server import WebPage
from gui.samples import PLAN, flat, status
from network.browser import Tab, chromium, resize
from network.site import PATIENCE
from radio.stand_in import DONGLE, Bus
from reports import HOPPING, white
from selenium.webdriver import ActionChains, Keys

MARKUP = "<img src=x onerror=\"document.title='run'\"><b>annex</b>"
USERS_MHZ = [(99.65, 99.85), (100.08, 100.12), (100.25, 100.35)]  # three_users.yaml at 1 MS/s


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield Tab(browser)


@pytest.fixture(scope="module")
def served():
    feed = Feed(Settings())
    page = WebPage(feed, 0)
    yield feed, page.url
    page.close()


@pytest.fixture
def show(tab, served, request):
    """Put a spectrum on the shared page, in place of all that was there."""
    feed, url = served

    def show(spectrum, occupancy=None, sensors=None, **settings):
        title = f"{request.node.name} {time.monotonic()}"
        fresh = Feed(Settings(title=title, stale_after=1000, **settings))
        fresh.put_spectrum(spectrum)
        fresh.put_status(sensors or status())
        if occupancy:
            fresh.put_occupancy(occupancy)
        vars(feed).update(vars(fresh))
        if not tab.browser.current_url.startswith(url):
            tab.browser.get(url)
        tab.script("location.hash = 'all'")
        tab.until(lambda: tab.text("#title") == title and tab.traces("waterfall"))
        tab.script("document.getElementById('whole').click()")
        return feed

    return show


def panorama(bins=20_000):
    """A peak of -53.2 dB among bins at -90, from 88 to 108 MHz."""
    return flat(
        peaks={5003: -53.2}, bins=bins, rate=20e6, centre=98e6, parts=(Part(0, bins, 98e6),)
    )


def test_every_band_is_listed_with_all_its_hearers_in_one_order(tab, show):
    loud = dict.fromkeys(range(5, 50, 5), -60)
    own = {i: flat(peaks={at: db + i for at, db in loud.items()}) for i in range(5)}
    own[2] = flat(peaks=loud | {82: -78})
    pooled = with_own(flat(peaks=loud | {82: -84}), own)
    show(pooled, coopsense.detect(pooled, rule="any"))
    lines = tab.text("#bands").splitlines()
    heard = [re.findall(r"sensor (\d) \(", line) for line in lines if "heard by" in line]
    assert heard == [list("01234")] * 9 + [["2"]]


def test_bands_beyond_the_list_are_reached_by_zooming(tab, show):
    peaks = dict.fromkeys(range(10, 15000, 50), -60) | {19_005: -80}
    wide = flat(peaks=peaks, bins=20_000, rate=20e6, centre=98e6)
    show(wide, coopsense.detect(wide))
    assert "and 101 more: zoom in" in tab.text("#bands") and "107.00" not in tab.text("#bands")
    tab.drag(0.8, 0.99)
    tab.until(lambda: "107.00" in tab.text("#bands"))


def test_a_right_click_and_escape_neither_freeze_the_plot_nor_throw_the_axis(tab, show):
    feed, whole = show(flat()), tab.shown_range()
    tab.mouse("mousePressed", 0.3, "right")  # the menu takes the release
    ActionChains(tab.browser).send_keys(Keys.ESCAPE).perform()
    feed.put_spectrum(flat(-70))
    tab.until(lambda: tab.traces("estimate")[0]["y"][0] == -70)
    tab.drag(0.7, 0.7)
    assert tab.shown_range() == whole


def test_the_readout_is_of_one_bin_and_says_whose_level_it_is(tab, show):
    show(panorama())
    tab.mouse("mouseMoved", 0.2505, "none")
    tab.keys("p")
    assert tab.text("#readout").split() == [
        "93.003",
        "MHz",
        "-53.2",
        "dBFS/Hz",
        "(-53.7",
        "to",
        "-52.8)",
    ]
    show(with_own(flat(peaks={60: -50}), {1: flat(peaks={60: -44})}))
    tab.script("location.hash = 'sensor=1'")
    tab.until(lambda: tab.traces("sensor"))
    tab.keys("p")
    assert re.search(r"Sensor 1: -44.0 .* fused: -50.0 ", tab.text("#readout"))


def test_the_keyboard_reads_zooms_and_pans(tab, show):
    show(flat(peaks={60: -50}))
    tab.keys("p", Keys.RIGHT)
    assert tab.text("#readout").startswith("100.11 MHz    -90.0")
    tab.keys("+++")
    low, high = tab.shown_range()
    assert high - low == pytest.approx(1 / 8) and low < 100.11 < high
    tab.keys(Keys.SHIFT, Keys.LEFT, Keys.LEFT)
    assert tab.text("#readout").startswith("99.91 MHz") and tab.shown_range()[0] < 99.91
    tab.keys("0")
    assert tab.shown_range() == pytest.approx([99.495, 100.495])


def test_on_a_phone_a_swipe_over_the_plot_scrolls_and_warnings_are_whole(tab, show):
    show(flat(warnings=tuple(f"warning {n} " + "is long " * 12 for n in range(4))))
    resize(tab.browser, 360, 740)
    try:
        assert tab.script("return warnings.scrollHeight - warnings.clientHeight") == 0
        tab.swipe_up()
        tab.until(lambda: tab.script("return scrollY") > 50)
    finally:
        resize(tab.browser, 1366, 768)


def test_offline_it_zooms_out_as_well_as_in(tab, show):
    show(panorama())
    tab.drag(0.2, 0.3)
    tab.until(lambda: tab.traces("estimate")[0]["x"][0] > 91)
    with tab.offline():
        tab.until(lambda: tab.text("#state") == "OFFLINE")
        tab.browser.find_element("id", "whole").click()
        drawn = tab.traces("estimate")[0]["x"]
        assert [*tab.shown_range(), drawn[0], drawn[-1]] == pytest.approx([88, 108] * 2, abs=0.02)


def test_the_states_have_the_saved_plots_colours_and_a_cropped_edge_is_unknown(tab, show):
    spectrum = flat(peaks={60: -50})
    show(spectrum, coopsense.detect(spectrum, crop=0.1))
    assert tab.spans("unknown") == pytest.approx(np.array([[99.495, 99.595], [100.395, 100.495]]))
    assert tab.traces("occupied")[0]["fillcolor"].startswith(OCCUPIED)
    for share, state in ((0.05, "unknown"), (0.3, "free"), (0.605, "occupied")):
        tab.mouse("mouseMoved", share, "none")
        assert state in tab.text("#readout")


def test_the_waterfall_has_a_scale_and_the_line_to_join_is_shown(tab, show):
    show(flat(peaks={60: -50}), join=MARKUP)
    scale = tab.script("return document.querySelector('.colorbar').textContent")
    assert "dBFS/Hz" in scale and "60" in scale and tab.text("#join code") == MARKUP


def test_a_real_sweep_gives_ages_and_no_bad_advice_and_says_that_it_has_ended(site, tab):
    site.environment |= Bus(site.folder).plug(DONGLE)
    port = site.free_port()
    flags = "--device", DONGLE.device, "--listen", 2, "--web", port
    sweep = site.start("coopsense", "sweep", "88M:108M", *flags).says("The web page is at")
    tab.browser.get(f"http://127.0.0.1:{port}/#sensor=0")
    tab.until(lambda: "not measured" in tab.text("#facts") and "alive" in tab.text("#chosen"))
    assert re.search(r"tunings?, up to \d+\.\d s old", tab.text("#facts"))
    assert "By Sensor" not in tab.text("#chosen")
    sweep.interrupt()
    tab.until(lambda: "ERR_CONNECTION_REFUSED" in str(tab.browser.get_log("browser")))
    assert tab.text("#state") == "ENDED" and tab.traces("estimate")


def test_an_unknown_frequency_is_not_called_zero(tab, show):
    show(flat(centre=0), sensors=status(centre=0))
    assert tab.text("#headline") == "an unknown frequency at 1 MS/s"


def test_the_strip_shows_each_channel_and_the_list_says_why_some_is_unknown(tab, show):
    spectrum, channels = flat(peaks={60: -50}), {"A": "99.6M:99.8M", MARKUP: "100M:100.2M"}
    show(spectrum, coopsense.detect(spectrum, channels=channels, ignore="100.3M:100.35M"))
    assert tab.text("#channels").splitlines() == ["A free", f"{MARKUP} occupied"]
    assert re.search(r"Unknown, \d+ kHz: ignored", tab.text("#bands"))
    tab.mouse("mouseMoved", 0.83, "none")
    assert tab.text("#readout").endswith("unknown (ignored)")


def test_events_are_listed_after_they_have_gone_and_counted_once(tab, show):
    feed = show(flat())
    key = Event(Interval(1.6e9, 1.6e9 + 0.3, "host"), 99.9e6, 99.95e6, 25, 99.9e6, 1, new=True)
    for event in (replace(key, ongoing=True), key, replace(key, number=1, new=False)):
        feed.put_event(event)
    tab.until(lambda: len(tab.text("#events").splitlines()) == 4)
    assert tab.text("#events").startswith(
        "12:26:40.0 UTC, for 0.3 s, NEW\n  99.90 to 99.95 MHz, +25"
    )
    metrics = tab.script("return fetch('metrics').then(answer => answer.text())")
    assert re.findall(r"(?m)^coopsense_\w*events_total (\d)", metrics) == ["2", "1"]
    listed = tab.script("return fetch('api/v1/events').then(answer => answer.json())")["events"]
    assert [(event["interval"]["start"], event["new"]) for event in listed] == [
        (1.6e9, True),
        (1.6e9, False),
    ]


def test_a_sensor_that_is_refused_has_a_row_and_a_metric(site, tab):
    port = site.free_port()
    site.fuse("--freq", "100M", "--web", port, plan="hopping").says("The web page is at")
    tab.browser.get(f"http://127.0.0.1:{port}/")
    site.deliver(white(0, plan=HOPPING))
    site.deliver(white(1, plan=HOPPING), white(1, 1, plan=HOPPING, freq=2e8))
    site.deliver(white(2, plan=HOPPING, freq=2e8))
    site.deliver(white(3))
    tab.until(lambda: tab.text("#sensors").count("not used") >= 3)
    rows = [tab.text(f"#sensors [data-index='{index}']") for index in (1, 2, 3)]
    assert ["200 MHz" in rows[0], "200 MHz" in rows[1], "plan" in rows[2]] == [True] * 3
    assert "silent" not in tab.text("#sensors")
    metrics = tab.script("return fetch('metrics').then(answer => answer.text())")
    assert re.findall(r'sensor_healthy{.*sensor="(\d)".*} 0', metrics) == list("123")


def with_own(spectrum, own):
    return replace(spectrum, plan=PLAN.with_hop()).with_own_spectra(own)


class Network:
    """Simulated sensors in this process. Those in `live` report whenever a test waits."""

    def __init__(self, site, plan):
        scene = coopsense.load_scene(site.repository / "examples" / "scenes" / "three_users.yaml")
        self.site, self.live = site, [0, 1]
        self.samples = coopsense.simulate(scene, 2, 200_000)
        tuning = {"bins": 128, "sample_rate": 1e6, "center_freq": 1e8}
        names = "roof", MARKUP
        self.sensors = [ArraySensor(plan, index=i, name=names[i], **tuning) for i in self.live]

    def until(self, condition):
        def met():
            for index in self.live:
                self.sensors[index].feed(self.samples[index])
                self.site.deliver(self.sensors[index].report(last=False)).close()
            return any(condition() or time.sleep(0.1) for _ in range(3))

        wait_until(met, PATIENCE)


def test_the_page_shows_the_network_follows_it_and_outlives_the_centre(site, tab):
    plan, port = coopsense.design(13, groups=1, dither=True), site.free_port()
    coopsense.save_plan(plan, site.folder / "dithered.yaml")
    flags = "--bins", 128, "--averaging", 0.2, "--stale-after", 3, "--web", port
    flags += "--detect", "--false-alarm", 1e-9
    centre = site.fuse(*flags, plan="dithered").says(f"at http://127.0.0.1:{port}/")
    network = Network(site, plan)

    browser, script, text, traces = tab.browser, tab.script, tab.text, tab.traces
    tab.leave()
    browser.get(f"http://127.0.0.1:{port}/")
    network.until(lambda: "2 of 2 alive" in text("#alive") and traces("waterfall"))
    assert text("#state") == "LIVE"
    assert tab.spans("occupied") == pytest.approx(np.array(USERS_MHZ), abs=0.025)
    (estimate,) = traces("estimate")
    assert 100.08 < estimate["x"][np.nanargmax(np.array(estimate["y"], float))] < 100.12

    browser.find_element("id", "find").send_keys("ann")
    assert text("#sensors .label") == f"1: {MARKUP}"
    browser.find_element("css selector", "#sensors button").click()
    network.until(lambda: traces("sensor") and MARKUP in text("#bands"))
    assert MARKUP in text("#legend") and MARKUP in text("#chosen")

    network.live = [0]
    network.until(lambda: text("#sensors .state") == "silent, not used")
    assert MARKUP in text("#warnings") and "stopped" in text("#sensors .reason")
    assert script("return document.querySelectorAll(':not(#map) > img, b').length") == 0
    resize(browser, 360, 740)
    wait_until(lambda: script("return document.documentElement.scrollWidth") == 360)
    assert browser.title == "Fusion centre" and browser.get_log("browser") == []

    centre.kill()
    wait_until(lambda: text("#state") == "OFFLINE", PATIENCE)
    site.fuse(*flags, plan="dithered")
    network.until(lambda: text("#state") == "LIVE")
    loaded = script("return performance.getEntriesByType('resource').map(each => each.name)")
    assert loaded and all(url.startswith(f"http://127.0.0.1:{port}/") for url in loaded)
