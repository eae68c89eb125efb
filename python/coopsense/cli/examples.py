# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense examples`: copies the examples to where they can be edited."""

import os
import re
from pathlib import Path

import click

from ..core.errors import InputError
from ..core.text import counted

_LINK = re.compile(r"(!?)\[([^\]]*)\]\((?![a-z]+:|#)([^)#]+)[^)]*\)")
_COMMENT = re.compile(r"^<!--.*?-->\n|<!--.*?-->", re.MULTILINE)


@click.command("examples")
@click.argument("folder", metavar="DIR")
@click.option("--force", is_flag=True, help="Replace the files that you have changed.")
@click.option("--no-solutions", is_flag=True, help="Leave out the labs' solutions, for students.")
def command(folder: str, force: bool, no_solutions: bool = False) -> None:
    """Copy the example flowgraphs, scenes and labs into DIR.

    Files that you have changed there are kept.
    """
    from ..files.atomic import atomic_output
    from ..installation.layout import EXAMPLES

    if not folder:
        raise InputError("DIR is empty: name a folder, or . for this one")
    if Path(folder).resolve().is_relative_to(EXAMPLES):
        raise InputError(f"{folder} is where the originals are: choose another folder")
    if not (names := _files_under(EXAMPLES)):
        raise click.ClickException(f"there are no examples in {EXAMPLES}: install again")
    left_out = [name for name in names if no_solutions and "solutions" in name.parts]
    files = _contents(EXAMPLES, [name for name in names if name not in left_out])
    for name in files:
        _check_target(Path(folder, name))
    if found := next((name for name in left_out if Path(folder, name).exists()), None):
        raise InputError(
            f"{Path(folder, found.parent)} already holds solutions: move it away, or choose "
            "another folder"
        )
    copied = 0
    for name, content in files.items():
        target = Path(folder, name)
        if target.exists() and target.read_bytes() == content:
            continue
        if target.exists() and not force:
            click.echo(f"Kept your {target}. --force replaces it.")
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        # --force restores the example's calibration too.
        with atomic_output(target, binary=True, kind="calibration") as file:
            file.write(content)
        copied += 1
    click.echo(f"Copied {counted(copied, 'file')} to {folder}")


def _files_under(root: Path) -> list[Path]:
    names = (path.relative_to(root) for path in root.rglob("*") if path.is_file())
    # A lab that was run in a clone leaves its results there, and they may be the solution's.
    return sorted(name for name in names if not {"__pycache__", "results"} & set(name.parts))


def _contents(root: Path, names: list[Path]) -> dict[Path, bytes]:
    """The files of the copy. Its pages lose the tests' comments, and link only within it."""
    files = {name: (root / name).read_bytes() for name in names}
    for name in names:
        if name.suffix == ".md":
            files[name] = _relinked(root, name, files).encode()
    return files


def _relinked(root: Path, page: Path, files: dict[Path, bytes]) -> str:
    """Adds to `files` the manual's pictures that the page shows."""

    def relink(link: re.Match[str]) -> str:
        is_picture, text, address = link.groups()
        target = Path(os.path.normpath(page.parent / address))
        if target in files:
            return link[0]
        if not target.is_relative_to("../docs"):
            return text
        in_manual = target.relative_to("../docs")
        if not is_picture:
            return f"{text} (`{in_manual}` in the manual)"
        # The manual of a clone, and of an installation. A wheel has none.
        for manual in (root / "../docs", root / "../../../doc/gr-coopsense"):
            if (manual / in_manual).is_file():
                files[in_manual] = (manual / in_manual).read_bytes()
                return f"![{text}]({os.path.relpath(in_manual, page.parent)})"
        return f"({text}: see `{in_manual}` in the manual.)"

    return _LINK.sub(relink, _COMMENT.sub("", files[page].decode()))


def _check_target(target: Path) -> None:
    if os.path.lexists(target) and not target.is_file():
        raise InputError(f"cannot write {target}: something that is not a file has that name")
    nearest = next(folder for folder in target.parents if os.path.lexists(folder))
    if not nearest.is_dir():
        raise InputError(f"cannot copy into {nearest}: it is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot copy into {nearest}: permission denied")
