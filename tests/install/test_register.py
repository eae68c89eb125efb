# SPDX-License-Identifier: GPL-3.0-or-later
import shutil
from configparser import ConfigParser
from pathlib import Path

from gnuradio.coopsense.cli.register import with_block_path
from hypothesis import given
from hypothesis import strategies as st

WHERE = (
    "from gnuradio.coopsense import sensor, __path__ as p; import os; print(os.path.realpath(p[0]))"
)


def test_registering_moves_to_the_latest_install_and_can_be_undone(account, install):
    settings = Path(account.run("gnuradio-config-info", "--userprefsdir").strip(), "config.conf")
    settings.parent.mkdir(parents=True, exist_ok=True)
    mine = "# mine\n[grc]\nlocal_blocks_path = /my blocks\n\n[log]\nlog_level = info\n"
    settings.write_text(mine)
    old = shutil.copytree(install.prefix, account.home / "old", symlinks=True)
    account.run(old / "bin/coopsense", "register")
    shutil.rmtree(old)

    account.run(install.command, "register")
    assert settings.read_text().count("gr-coopsense") == 1
    assert account.python(WHERE).strip() == str(install.package)
    assert {file.resolve().parent for file in account.companion_blocks()} == {install.blocks}

    account.run(install.command, "register", "--undo")
    assert settings.read_text() == mine
    assert not list((account.home / ".local").rglob("*coopsense*"))
    assert "Nothing was registered" in account.run(install.command, "register", "--undo")


def test_another_install_is_not_overwritten(account, install):
    site = account.python("import site; print(site.getusersitepackages())").strip()
    Path(site, "gnuradio/coopsense").mkdir(parents=True)
    assert "in the way" in account.run(install.command, "register", status=2)
    assert not list(account.home.rglob("config.conf"))


def parsed(text):
    parser = ConfigParser(inline_comment_prefixes="#")
    parser.read_string(text)
    return {(name, key): value for name in parser for key, value in parser[name].items()}


@given(
    st.sampled_from(["", "# local_blocks_path = /no\n", "[log]\nlocal_blocks_path = /no\n"]),
    st.sampled_from(["", "[grc]\n", "[grc]\neditor = vi\nlocal_blocks_path=/a:/b c # why\n"]),
    st.sampled_from(["", "[audio]\nlocal_blocks_path = /no\n"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_only_the_block_path_changes(before, section, after, newline, unfinished):
    text = (before + section + after).replace("\n", newline)
    text = text.rstrip() if unfinished else text
    key = ("grc", "local_blocks_path")
    earlier = parsed(text).get(key, "/system")
    added = with_block_path(text, "/ours", True, "/system")
    assert parsed(added) == parsed(text) | {key: f"{earlier}:/ours"}
    assert with_block_path(added, "/ours", True) == added
    assert parsed(with_block_path(added, "/ours", False)) == parsed(text) | {key: earlier}
