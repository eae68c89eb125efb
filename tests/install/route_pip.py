# SPDX-License-Identifier: GPL-3.0-or-later
"""pip, from a git URL and from a wheel. `./run test-install` runs these in a sandbox."""

import pytest
from install.account import PYTHON, Account, findings
from install.routes import check_that_it_is_gone, check_that_it_works, gone

NUMPY = "import numpy; print(numpy.__version__, numpy.__file__)"


def make_venv(account, *options):
    account.run(PYTHON, "-m", "venv", *options, "my venv")
    return account.home / "my venv"


@pytest.fixture(scope="module")
def from_git(checkout, tmp_path_factory):
    account = Account(tmp_path_factory.mktemp("git") / "home")
    venv = make_venv(account, "--system-site-packages")
    commit = account.run("git", "-C", checkout, "rev-parse", "HEAD").strip()
    url = f"git+{checkout.as_uri()}@{commit}"
    account.run(venv / "bin/pip", "install", "--cache-dir", account.home / "cache", url)
    return account, venv


@pytest.fixture(scope="module")
def wheel(from_git):
    """pip keeps the wheel that it built from a named commit, which saves compiling again."""
    (wheel,) = (from_git[0].home / "cache").rglob("gr_coopsense-*.whl")
    return wheel


def check_venv(account, venv, repository):
    command = venv / "bin/coopsense"
    assert account.run(venv / "bin/python", "-c", NUMPY) == account.python(NUMPY)
    assert account.companion_blocks() == []
    assert "coopsense register" in findings(account.run(command, "doctor", status=1))["Companion"]
    account.run(command, "register")
    check_that_it_works(account, repository, venv, command)


def test_git_url(from_git, checkout, repository):
    with gone(checkout):
        check_venv(*from_git, repository)


def test_wheel(account, wheel, checkout, repository):
    assert wheel.name.split("-")[1] == (repository / "VERSION").read_text().strip()
    venv = make_venv(account, "--system-site-packages")
    account.run(venv / "bin/pip", "install", wheel)
    with gone(checkout):
        check_venv(account, venv, repository)
    account.run(venv / "bin/coopsense", "register", "--undo")
    account.run(venv / "bin/pip", "uninstall", "--yes", "gr-coopsense")
    check_that_it_is_gone(account, venv, account.home / ".local")


def test_a_venv_that_cannot_see_gnu_radio(account, wheel):
    venv = make_venv(account)
    account.run(venv / "bin/pip", "install", wheel)
    assert "run: coopsense doctor" in account.run(venv / "bin/coopsense", "demo", status=1)
    found = findings(account.run(venv / "bin/coopsense", "doctor", status=1))
    assert found["Python"].startswith("FAIL") and "--system-site-packages" in found["Python"]


def test_numpy_2_over_a_gnu_radio_built_for_numpy_1(account, wheel):
    if not account.python(NUMPY).startswith("1."):
        pytest.skip("this system's GNU Radio is built for NumPy 2")
    venv = make_venv(account, "--system-site-packages")
    account.run(venv / "bin/pip", "install", wheel, "numpy>=2")
    command = venv / "bin/coopsense"
    found = findings(account.run(command, "doctor", status=1))
    assert "built for NumPy 1" in found["NumPy"] and "pip uninstall" in found["NumPy"]
    error = account.run(venv / "bin/python", "-c", "import gnuradio.coopsense.kernel", status=1)
    assert "cannot read NumPy 2's arrays" in error
    account.run(venv / "bin/pip", "uninstall", "--yes", "numpy")
    assert "NMSE" in account.run(command, "demo")
