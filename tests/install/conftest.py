# SPDX-License-Identifier: GPL-3.0-or-later
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from install.account import BUILD, Account


@dataclass
class Install:
    prefix: Path

    @property
    def command(self):
        return self.prefix / "bin/coopsense"

    @property
    def package(self):
        return next(self.prefix.glob("lib*/python3*/*/gnuradio/coopsense"))

    @property
    def blocks(self):
        return self.prefix / "share/gnuradio/grc/blocks"

    @property
    def variables(self):
        return {"PYTHONPATH": self.package.parents[1], "GRC_BLOCKS_PATH": self.blocks}


@pytest.fixture
def account(tmp_path):
    return Account(tmp_path / "home")


@pytest.fixture(scope="session")
def pristine_install(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("pristine")
    # Naming the component spares the manifest of the developer's own install.
    command = ["cmake", "--install", BUILD, "--prefix", prefix, "--component", "Unspecified"]
    subprocess.run(command, check=True, capture_output=True)
    return prefix


@pytest.fixture
def install(pristine_install, tmp_path):
    """An install that the test may damage. It has been moved, to a folder with a space."""
    return Install(shutil.copytree(pristine_install, tmp_path / "my prefix", symlinks=True))


@pytest.fixture(scope="session")
def checkout(repository, tmp_path_factory):
    """The working tree as a git repository of its own, for the routes that change the system."""
    assert "COOPSENSE_SANDBOX" in os.environ, "run these through ./run test-install"
    folder = tmp_path_factory.mktemp("checkout")
    git = ["git", "-c", "safe.directory=*", "-c", "user.name=test", "-c", "user.email="]
    listing = subprocess.check_output(
        [*git, "ls-files", "-zco", "--exclude-standard"], cwd=repository
    )
    for name in os.fsdecode(listing).split("\0"):
        if (repository / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(repository / name, folder / name)
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        subprocess.run([*git, *step], cwd=folder, check=True)
    return folder
