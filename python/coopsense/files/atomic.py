# SPDX-License-Identifier: GPL-3.0-or-later
"""Output that appears whole or not at all, and never on top of an input or of measurements."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..core.errors import InputError

FilePath = str | os.PathLike[str]

# Files that cannot be made again, and a pattern for their first bytes. Damage may hide the start.
_KEPT = {
    "journal": rb"\ACPSN.\0\x10\0",
    "record": rb"CPSN[\1-\x0f]\0[\1-\x1f]\0",
    "calibration": rb'coset"?: *\d.{0,200}gain"?:',
}


@contextmanager
def atomic_output(path: FilePath, binary: bool = False, *, kind: str = "") -> Iterator[IO[Any]]:
    """Open a file that takes the place of `path` only once the block has ended without error.

    Text is UTF-8. A symbolic link is followed. A pipe or a device such as /dev/stdout cannot be
    replaced, so it is written directly. `kind` is as for `check_kind`.
    """
    check_output(path, text=not binary)
    check_kind(path, kind)
    mode = "wb" if binary else "w"
    text: dict[str, Any] = {} if binary else {"encoding": "utf-8", "newline": ""}
    if _is_stream(path):
        with open(path, mode.replace("w", "a"), **text) as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.part")
    try:
        with open(draft, mode.replace("w", "x"), opener=_nameless, **text) as file:
            if target.exists():
                os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not draft.exists():  # with a src_dir_fd, Python follows the link in /proc
                os.link(f"/proc/self/fd/{file.fileno()}", draft, src_dir_fd=file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _nameless(path: str, flags: int) -> int:
    """A file with no name leaves nothing behind, however the process ends. FAT and NFS lack it."""
    try:
        os.stat("/proc/self/fd")
        return os.open(os.path.dirname(path), os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (OSError, AttributeError):
        return os.open(path, flags, 0o666)


def check_kind(path: FilePath, kind: str = "") -> None:
    """Refuse to write to a record, a journal or a calibration, unless `kind` names it."""
    if _is_stream(path) or not os.access(path, os.R_OK):
        return
    with open(path, "rb") as file:
        head = file.read(2**17)
    found = next((name for name, mark in _KEPT.items() if re.search(mark, head, re.DOTALL)), kind)
    if found != kind:
        raise InputError(f"will not write over the {found} {path}: choose another output")


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath] = ()) -> None:
    """Refuse outputs that cannot be written, that are inputs, or that are the same file.

    None is an output that was not asked for. "-" is standard output, which one output may use.
    """
    inputs = list(inputs)
    taken: list[FilePath] = []
    for path in outputs:
        if path is None:
            continue
        if path != "-":
            check_output(path, inputs)
        name = "/dev/stdout" if path == "-" else path
        if os.fspath(name) != os.devnull and any(same_file(name, other) for other in taken):
            raise InputError(f"two outputs are both {path}: they cannot both name the same file")
        taken.append(name)


def check_output(path: FilePath, inputs: Iterable[FilePath] = (), text: bool = False) -> None:
    """Refuse a `path` that cannot be written, or that is one of `inputs` under any name.

    Call it before long work, so that a slip in a file name costs no time.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(
            f"expected a file name, not {type(path).__name__}: check the argument order"
        )
    name = os.fspath(path)
    if name.startswith("--"):
        raise InputError(f"{name} looks like an option: the file name before it is missing")
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a file name")
    if os.path.isdir(name) or name.endswith(os.sep):
        raise InputError(f"cannot write {name}: it is a folder")
    if text and name.lower().endswith((".png", ".jpg", ".jpeg", ".svg", ".pdf")):
        raise InputError(f"{name} is named like a picture, but this output is text")
    if _is_stream(name):
        return
    for source in inputs:
        if same_file(name, source):
            raise InputError(f"will not write over the input {source}: choose another output")
    folder = os.path.dirname(os.path.realpath(name))
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {name}: there is no folder {folder}")
    if not os.access(folder, os.W_OK) or (os.path.exists(name) and not os.access(name, os.W_OK)):
        raise InputError(f"cannot write {name}: permission denied")


def same_file(first: FilePath, second: FilePath) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _is_stream(path: FilePath) -> bool:
    # The shell may have pointed /dev/stdout at a regular file, which must not be replaced either.
    if os.fspath(path) in ("/dev/stdout", "/dev/stderr"):
        return True
    return os.path.exists(path) and not os.path.isfile(path)
