# SPDX-License-Identifier: GPL-3.0-or-later
import pytest


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder): path.read_bytes()
        for path in files
        if "__pycache__" not in path.parts
    }


def test_a_students_changes_survive_a_second_copy(cli, tmp_path, repository):
    originals, folder = contents(repository / "examples"), tmp_path / "course/week 1"
    cli("examples", folder)
    assert contents(folder) == originals
    changed, lost, *_ = originals
    (folder / changed).write_text("my work")
    (folder / lost).unlink()
    output = cli("examples", folder).stdout
    assert f"Kept your {folder / changed}" in output and "Copied 1 file " in output
    assert contents(folder) == originals | {changed: b"my work"}
    cli("examples", folder, "--force")
    assert contents(folder) == originals


@pytest.mark.parametrize("folder", ["file", "file/under", "."])
def test_nothing_is_copied_if_a_file_is_in_the_way(cli, tmp_path, folder):
    for name in ("file", "scenes"):
        (tmp_path / name).write_text("mine")
    assert "not a folder" in cli("examples", folder, status=2).stderr
    assert set(contents(tmp_path).values()) == {b"mine"}


def test_the_originals_are_not_a_target(cli, repository):
    assert "originals" in cli("examples", repository / "examples/copy", status=2).stderr
    assert "name a folder" in cli("examples", "", status=2).stderr
