# SPDX-License-Identifier: GPL-3.0-or-later
"""Headless Chromium, which can reach nothing but 127.0.0.1."""

import os
import shutil
import time
from contextlib import contextmanager

import numpy as np
from flowgraphs import wait_until
from network.site import PATIENCE
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium(profile, width=1366, height=768):
    options, driver = webdriver.ChromeOptions(), shutil.which("chromedriver")
    assert driver and shutil.which("chromium"), "./run test installs chromium and chromium-driver"
    options.binary_location = shutil.which("chromium")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []  # it will not start otherwise
    for flag in [*FLAGS, *as_root, f"--user-data-dir={profile}"]:
        options.add_argument(flag)
    browser = webdriver.Chrome(service=Service(driver), options=options)
    try:
        resize(browser, width, height)
        yield browser
    finally:
        browser.quit()


def resize(browser, width, height):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


class Tab:
    """Our page, as a user works it. Places are shares of the plot's width."""

    def __init__(self, browser):
        self.browser, self.script = browser, browser.execute_script

    def leave(self):
        self.browser.get("about:blank")
        self.browser.get_log("browser")

    def until(self, condition):
        wait_until(lambda: condition() or time.sleep(0.2), PATIENCE)

    def text(self, selector):
        return self.script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def traces(self, name):
        found = "(document.getElementById('plot').data ?? []).filter(t => t.name == arguments[0])"
        return self.script(f"return JSON.parse(JSON.stringify({found}))", name)

    def spans(self, name):
        return np.reshape(self.traces(name)[0]["x"], (-1, 5))[:, 1:3].astype(float)

    def shown_range(self):
        return self.script("return document.getElementById('plot').layout.xaxis.range")

    def keys(self, *keys):
        self.browser.find_element("id", "plot").send_keys(*keys)

    def mouse(self, kind, share, button="left"):
        event = {"type": kind, "button": button, "clickCount": 1} | self._place(share)
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def drag(self, start, end):
        for kind, share in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.mouse(kind, share)

    def swipe_up(self):
        place = self._place(0.5)
        touches = [("touchStart", 0), *(("touchMove", rise) for rise in range(20, 200, 20))]
        for kind, rise in touches:
            point = place | {"y": place["y"] - rise}
            self.browser.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]}
            )
        self.browser.execute_cdp_cmd(
            "Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []}
        )

    @contextmanager
    def offline(self):
        self.browser.set_network_conditions(offline=True, latency=0, throughput=0)
        try:
            yield
        finally:
            self.browser.delete_network_conditions()

    def _place(self, share):
        box = self.script("return document.querySelector('.bg').getBoundingClientRect().toJSON()")
        return {"x": box["left"] + share * box["width"], "y": box["top"] + box["height"] / 2}
