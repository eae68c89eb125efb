# SPDX-License-Identifier: GPL-3.0-or-later
import time

import pytest


@pytest.fixture(autouse=True)
def _in_a_folder_and_in_utc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TZ", "UTC")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()
