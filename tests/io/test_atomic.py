# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
import subprocess
import sys

import pytest
from gnuradio.coopsense import InputError, Plan, load_calibration, save_calibration, save_plan
from gnuradio.coopsense.files.atomic import atomic_output, check_output, check_outputs
from recording_files import write


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = write(tmp_path / "out.csv", "old")
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as file:
        file.write("new")
        file.flush()
        assert path.read_text() == "old"
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_links_and_permissions_survive(tmp_path):
    (path := write(tmp_path / "out.png", "old")).chmod(0o640)
    (link := tmp_path / "latest.png").symlink_to(path)
    with atomic_output(link, binary=True) as file:
        file.write(b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with atomic_output(path) as file:
            file.write("new")
        assert (reader.read(), path.is_fifo()) == ("new", True)


def test_an_input_is_recognised_under_any_name(tmp_path):
    source = write(tmp_path / "in.cf32", "samples")
    (tmp_path / "soft").symlink_to(source)
    os.link(source, tmp_path / "hard")
    for name in ("in.cf32", f"../{tmp_path.name}/in.cf32", "soft", "hard"):
        with pytest.raises(InputError, match="will not write over the input"):
            check_output(tmp_path / name, [source])
    check_output(write(tmp_path / "other", "old"), [source])


def test_places_that_cannot_be_written(tmp_path):
    for path, cause in [
        (tmp_path, "a folder"),
        (tmp_path / "a/b", "no folder"),
        ("", "not a file"),
    ]:
        with pytest.raises(InputError, match=cause):
            check_output(path)


def test_no_two_outputs_are_one_file(tmp_path):
    source, old = write(tmp_path / "source", "in"), write(tmp_path / "old", "old")
    os.link(old, tmp_path / "hard")
    os.symlink("new", tmp_path / "soft")
    check_outputs([None, old, tmp_path / "new", "-", os.devnull, os.devnull, None], [source])
    for pair in ([old, tmp_path / "hard"], [tmp_path / "new", tmp_path / "soft"], ["-", "-"]):
        with pytest.raises(InputError, match="same file"):
            check_outputs(pair)
    with pytest.raises(InputError, match="over the input"):
        check_outputs([old, source], iter([source]))


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_writer_leaves_no_draft(tmp_path, ending):
    script = f"""
import os
from gnuradio.coopsense.files.atomic import atomic_output
with atomic_output("out.csv") as file:
    print("new", file=file, flush=True)
    os.kill(os.getpid(), {int(ending)})
"""
    path = write(tmp_path / "out.csv", "old")
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -ending
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("name", "lost", "kind"),
    [
        ("fixed.reports", 0, "record"),
        ("dithered.reports", 4096, "record"),
        ("dithered.journal", 0, "journal"),
        ("calibration.yaml", 0, "calibration"),
        ("calibration-warned.yaml", 200, "calibration"),
    ],
)
def test_no_output_replaces_what_was_measured(repository, tmp_path, name, lost, kind):
    kept = (repository / "tests/release/0.2.0" / name).read_bytes()[lost:]
    with pytest.raises(InputError, match=f"will not write over the {kind}"):
        save_plan(Plan(7, [[0, 1, 3]]), path := write(tmp_path / "out", kept))
    assert path.read_bytes() == kept


def test_a_new_calibration_replaces_only_a_calibration(repository, tmp_path):
    calibration = load_calibration(repository / "tests/release/0.2.0/calibration.yaml")
    for _ in range(2):
        save_calibration(calibration, tmp_path / "out")
    record = (repository / "tests/release/0.2.0/fixed.reports").read_bytes()
    with pytest.raises(InputError, match="over the record"):
        save_calibration(calibration, write(tmp_path / "out", record))


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("-o", "fixed.reports"),
        ("--rtl-power", "calibration.yaml"),
        ("--record", "dithered.journal"),
    ],
)
def test_a_command_refuses_before_it_starts(cli, repository, tmp_path, option, name):
    folder = repository / "tests/release/0.2.0"
    path = write(tmp_path / "kept", (folder / name).read_bytes())
    common = "--plan", folder / "fixed.yaml", "--listen", "ipc://link", "--duration", 0.1
    assert "will not write over the" in cli("fuse", *common, option, path, status=2).stderr
    assert path.read_bytes() == (folder / name).read_bytes()
