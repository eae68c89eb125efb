# SPDX-License-Identifier: GPL-3.0-or-later
"""CMake and the .deb, from one fresh build. `./run test-install` runs these in a sandbox."""

import os
import re
from pathlib import Path

import pytest
from install.account import Account
from install.routes import check_that_it_is_gone, check_that_it_works, gone

JOBS = str(os.cpu_count())
OPTIONAL = {"python3-aiohttp", "python3-plotly", "python3-prometheus-client", "python3-h5py"}


@pytest.fixture(scope="module")
def build(checkout, tmp_path_factory):
    builder = Account(tmp_path_factory.mktemp("builder") / "home")
    builder.run("cmake", "-S", checkout, "-B", checkout / "build")
    builder.run("cmake", "--build", checkout / "build", "--parallel", JOBS)
    return checkout / "build"


def test_default_prefix(account, build, checkout, repository):
    assert "Installed. Check it with" in account.run("cmake", "--install", build)
    with gone(checkout):
        check_that_it_works(account, repository, "/usr/local")
    account.run("cmake", "--build", build, "--target", "uninstall")
    check_that_it_is_gone(account, "/usr/local")


def test_own_prefix_and_a_cpp_project(account, build, checkout, repository):
    prefix = account.home / "my prefix"
    account.follow(account.run("cmake", "--install", build, "--prefix", prefix))
    with gone(checkout):
        check_that_it_works(account, repository, prefix)
        project = repository / "tests/install/consumer"
        account.run("cmake", "-S", project, "-B", "consumer", f"-DCMAKE_PREFIX_PATH={prefix}")
        account.run("cmake", "--build", "consumer")
        assert "kept 0 1 3 7 8 10\n" in account.run(account.home / "consumer/consumer")
    account.run("cmake", "--build", build, "--target", "uninstall")
    check_that_it_is_gone(account, prefix)
    assert not any(path.is_file() for path in prefix.rglob("*"))


def test_deb(account, build, checkout, repository):
    manifest = build / "install_manifest.txt"
    manifest.write_text("of an earlier install")
    package = account.run(checkout / "run", "package", COOPSENSE_BUILD_DIR=build).splitlines()[-1]
    assert manifest.read_text() == "of an earlier install"
    version = (repository / "VERSION").read_text()
    assert account.run("dpkg-deb", "--field", package, "Version") == version

    account.run("dpkg", "--install", package)
    with gone(checkout):
        check_that_it_works(account, repository, "/usr")
    assert account.run("dpkg", "--verify", "gr-coopsense") == ""
    assert needed_packages(account) - declared_packages(account, "Depends") == OPTIONAL
    assert declared_packages(account, "Recommends") == OPTIONAL

    # The checkout still runs its own build.
    code = "from gnuradio import coopsense; print(coopsense.__file__)"
    assert str(build) in account.run(
        checkout / "run", "python", "-c", code, COOPSENSE_BUILD_DIR=build
    )

    assert "warning" not in account.run("dpkg", "--remove", "gr-coopsense")
    check_that_it_is_gone(account, "/usr/bin", "/usr/lib", "/usr/share", "/usr/include")


def declared_packages(account, field):
    depends = account.run("dpkg-query", "--show", f"--showformat=${{{field}}}", "gr-coopsense")
    return {entry.split()[0] for entry in depends.split(",")}


def needed_packages(account):
    """The owners of all that the installed Python files import, the standard library apart."""
    files = Path("/usr/lib/python3/dist-packages/gnuradio/coopsense").rglob("*.py")
    statements = r"^\s*(?:import (\w+)\S*(?:$| as |  #)|from (\w+)[\w.]* import )"
    pattern = re.compile(statements + r'|import_module\("(\w+)', re.M)
    names = {"".join(match) for file in files for match in pattern.findall(file.read_text())}
    modules = account.python(
        "import importlib, sys\n"
        f"for name in {names} - set(sys.stdlib_module_names) - {{'gnuradio'}}:\n"
        "    print(importlib.import_module(name).__file__)"
    )
    owners = account.run("dpkg-query", "--search", *modules.split())
    # Debian's python3-h5py only depends on one of two builds, which owns the files.
    needed = {re.split(r"-serial|-mpi|:", line)[0] for line in owners.splitlines()}
    assert "python3-numpy" in needed
    return needed
