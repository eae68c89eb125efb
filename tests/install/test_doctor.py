# SPDX-License-Identifier: GPL-3.0-or-later
"""Real damage to a real install, and what the doctor and the import then say."""

import re
import shutil

import pytest
from install.account import findings

IMPORT = "from gnuradio.coopsense import sensor"


def doctor(account, install, *arguments, status=1, **variables):
    command = [install.command, "doctor", *arguments]
    found = findings(account.run(*command, status=status, **(install.variables | variables)))
    assert len(found) == 12
    assert all("Cure: " in text for text in found.values() if text.startswith("FAIL"))
    return found


def edit(file, pattern, replacement):
    content, count = re.subn(pattern, replacement, file.read_bytes())
    assert count
    file.write_bytes(content)


def module(install, name):
    return next(install.package.glob(f"{name}.*.so"))


def shadow(account, install, name, code):
    """The variables under which `name` is a package made of `code`."""
    (account.home / "pip" / name).mkdir(parents=True)
    (account.home / "pip" / name / "__init__.py").write_text(code)
    return {"PYTHONPATH": f"{account.home}/pip:{install.variables['PYTHONPATH']}"}


def test_a_sound_install_with_a_radio(account, install, soapy_driver):
    driver = ["--driver", soapy_driver.name]
    found = doctor(account, install, *driver, status=0, **soapy_driver.environment)
    assert found["Radios"] == "ok driver=coopsense_test"
    assert "125 kHz with power 1.000" in found["Self-test"]
    assert found["Qt"].startswith("note") and "no display" in found["Qt"]


def test_the_cure_for_companion_works_and_no_unknown_driver_is_asked(
    account, install, soapy_driver
):
    account.variables |= soapy_driver.environment
    report = account.run(install.command, "doctor", status=1)
    assert report.endswith("Failed: Companion.\n")
    assert "may search the network: coopsense_test" in findings(report)["Radios"]
    assert "driver=" not in report
    account.follow(report)
    account.run(install.command, "doctor")


def test_another_pybind11(account, install):
    for name in ("_kernel", "_blocks"):
        edit(module(install, name), rb"(__pybind11_internals_v)\d", rb"\g<1>0")
    error = account.python(IMPORT, status=1, **install.variables)
    assert "unknown base type" in error and "another pybind11 or compiler (ABI v" in error
    found = doctor(account, install)
    assert "ABIs differ" in found["pybind11"]
    assert "gnuradio-config-info --pybind --cxx" in found["Compiled module"]
    assert found["Self-test"] == "skip needs Compiled module"


def upgrade_gnu_radio(install):
    edit(module(install, "_blocks"), rb"libgnuradio-runtime\.so\.3", b"libgnuradio-runtime.so.2")


def change_python(install):
    module(install, "_kernel").rename(install.package / "_kernel.cpython-39-x86_64-linux-gnu.so")
    edit(install.package / "_build.py", rb'PYTHON = ".*"', b'PYTHON = "3.9"')


def remove_library(install):
    for file in list(install.prefix.rglob("libgnuradio-coopsense*")):
        file.unlink()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (upgrade_gnu_radio, "a library has changed since it was built"),
        (change_python, "it was built for Python 3.9"),
        (remove_library, "its own library"),
        (lambda install: module(install, "_blocks").unlink(), "its file is missing"),
        (lambda install: module(install, "_kernel").write_text("?"), "the file is damaged"),
    ],
)
def test_a_module_that_does_not_load_says_why(account, install, damage, cause):
    damage(install)
    error = account.python(IMPORT, status=1, **install.variables)
    assert f"Cause: {cause}" in error and "build and install gr-coopsense again" in error


def test_the_command_line_without_its_compiled_modules(account, install):
    upgrade_gnu_radio(install)
    edit(install.package / "_build.py", rb'GNURADIO = ".*"', b'GNURADIO = "3.10.0.0"')
    found = doctor(account, install)
    assert "built against 3.10.0.0" in found["GNU Radio"]
    assert "libgnuradio-runtime.so.2" in found["Compiled module"]
    error = account.run(install.command, "demo", status=1)
    assert "Cure: " in error and "Traceback" not in error


@pytest.mark.parametrize(("name", "check"), [("numpy", "NumPy"), ("click", "Libraries")])
def test_a_library_that_the_command_line_needs_is_broken(account, install, name, check):
    variables = shadow(account, install, name, "raise RuntimeError('half upgraded')")
    found = doctor(account, install, **variables)
    assert "half upgraded" in found[check]
    assert f"remove the {name} in {account.home}/pip" in found[check]
    assert "run: coopsense doctor" in account.run(install.command, "demo", status=1, **variables)


def test_a_crash_and_a_wrong_answer_and_a_missing_driver(account, install):
    variables = shadow(account, install, "PyQt5", "import os; os.abort()")
    with open(install.package / "core/spectrum.py", "a") as file:
        file.write("Spectrum.power = 2.0\n")
    found = doctor(account, install, "--driver", "absent", **variables)
    assert found["Qt"].startswith("FAIL Python crashed")
    assert found["Self-test"].startswith("FAIL") and "power 2.000" in found["Self-test"]
    assert found["Radios"].startswith("FAIL no SoapySDR driver absent")


def test_a_second_install_and_a_window_that_cannot_open(account, install):
    old = shutil.copytree(install.prefix, account.home / "old", symlinks=True)
    variables = {
        name: f"{old / folder.relative_to(install.prefix)}:{folder}"
        for name, folder in install.variables.items()
    }
    found = doctor(account, install, QT_QPA_PLATFORM="absent", **variables)
    assert found["Duplicates"].startswith(f"FAIL Python imports {old}/")
    assert f"more block definitions are in {old}/" in found["Duplicates"]
    assert str(install.package) in found["gr-coopsense"]
    assert "no window opens" in found["Qt"]
