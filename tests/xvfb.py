# SPDX-License-Identifier: GPL-3.0-or-later
"""A virtual X display for tests that open windows. Each pytest process has its own."""

import os
import subprocess

import pytest


@pytest.fixture(scope="session")
def xvfb():
    """The name of the display, such as ":3"."""
    reader, writer = os.pipe()
    options = f"-displayfd {writer} -nolisten tcp -noreset -screen 0 1600x1200x24"
    server = subprocess.Popen(
        ["Xvfb", *options.split()], pass_fds=[writer], stderr=subprocess.DEVNULL
    )
    os.close(writer)
    try:
        # The server picks a free number, and writes it once it accepts connections.
        with open(reader) as pipe:
            number = pipe.readline().strip()
        assert number, "Xvfb did not start"
        yield f":{number}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture(scope="session")
def gui_environment(xvfb, tmp_path_factory):
    """The environment for a subprocess that opens windows, away from the user's Qt settings."""
    folder = tmp_path_factory.mktemp("desktop")
    folder.chmod(0o700)
    inherited = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"}
    return inherited | {
        "DISPLAY": xvfb,
        "QT_QPA_PLATFORM": "xcb",
        "XDG_RUNTIME_DIR": str(folder),
        "XDG_CONFIG_HOME": str(folder),
        "NO_AT_BRIDGE": "1",
    }
