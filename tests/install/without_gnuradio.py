# SPDX-License-Identifier: GPL-3.0-or-later
"""The pytest plug-in of `./run test-numpy2`: a test that turns out to need GNU Radio is skipped."""

import re

import numpy as np
import pytest

NEEDS_GNURADIO = re.compile(
    r"cannot import name '(gr|blocks|analog|soapy)' from 'gnuradio'"
    r"|No module named '(pmt|gnuradio\.gr|gnuradio\.grc)'"
)


def pytest_report_header():
    assert np.__version__.startswith("2."), np.__version__
    return f"NumPy {np.__version__}, without GNU Radio"


def skip_if_it_needs_gnuradio(report):
    if report.failed and NEEDS_GNURADIO.search(report.longreprtext):
        report.outcome = "skipped"
        report.longrepr = (report.fspath, 0, "needs GNU Radio")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    skip_if_it_needs_gnuradio((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    skip_if_it_needs_gnuradio((yield).get_result())
