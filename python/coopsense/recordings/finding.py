# SPDX-License-Identifier: GPL-3.0-or-later
"""From a path to a layout: through archives and compression, to the container that fits."""

import os
from dataclasses import replace

from ..core.errors import InputError
from . import sidecars
from .banner import banner_length, leading_words
from .containers import CONTAINERS, Container, foreign, raw, sigmf
from .folders import Archive, Disk, File, find, open_archive, plain_name
from .formats import find_format, parse_format
from .layout import Layout, Request
from .limits import MAX_LAYERS
from .sources import open_source

_BY_EXTENSION = {extension: kind for kind in CONTAINERS for extension in kind.EXTENSIONS}


def find_layout(path: str, format_name: str | None, lanes: int = 0) -> Layout:
    """Metadata counts first, then a header, then the stated format, then the file's name."""
    expected = _BY_EXTENSION.get(f".{str(format_name).strip().lower()}")
    stated = None if format_name is None or expected else parse_format(format_name)
    path, inner = _split(path)
    file, variable = _innermost(File(path, open_source(path), Disk()), inner)
    request = Request(stated, variable, lanes)
    file = _described_by(file)
    kind = _container(file)
    if kind is None and (length := banner_length(file.head)):
        text = file.head[:length].decode(errors="replace").strip()
        if file.head[length : length + 16] == bytes(16):
            raise InputError(
                f"it starts with a header of text, {text[:60]!r}, and padding whose end cannot be "
                "told. Export its samples as SigMF, WAV or raw I and Q"
            )
        file.warn(f"it starts with {length:,} bytes of text, which are left out: {text[:60]!r}")
        file = replace(file, source=file.source.part(length)).unpacked()
        kind = _container(file)
    if kind is None and (words := leading_words(file.head)):
        file.warn(
            f"it starts with the text {words!r}, which is read as samples and can mirror the "
            "spectrum. Have the program print its messages elsewhere"
        )
    if kind is None and not stated:
        _refuse_impostor(file, expected or _BY_EXTENSION.get(file.extension))
    described = [] if kind is sigmf else sidecars.find_sidecars(file)
    layout = kind.layout(file, request) if kind else raw.layout(file, request, described)
    if variable and not layout.variable:
        raise InputError(f"{path} has no part named {variable}")
    for sidecar in described:
        layout.claims += sidecar.claims
        layout.add_metadata_file(sidecar.file)
        for warning in sidecar.warnings:
            layout.warn(warning)
    return layout


def is_named_as_recording(path: str) -> bool:
    """Whether the extension of `path` is one that recordings have."""
    extension = os.path.splitext(plain_name(path))[1].lower()
    is_plain = extension in (".iq", ".bin", ".raw", ".zip", ".tar", ".hdr")
    return is_plain or extension in _BY_EXTENSION or bool(find_format(extension))


def _split(path: str) -> tuple[str, str]:
    """The file on disk that `path` stands for, and the name of something inside it."""
    if path == "-" or (os.path.exists(path) and not os.path.isdir(path)):
        return path, ""
    # Completing a pair's name in a shell stops at ".sigmf-".
    base = path.removesuffix("-").removesuffix(sigmf.ARCHIVE).removesuffix(".")
    if found := find(Disk(), base, sigmf.META) or find(Disk(), base, sigmf.ARCHIVE):
        return found, ""
    outer = path
    while "/" in outer and not os.path.exists(outer):
        outer = outer.rpartition("/")[0]
    return (outer, path[len(outer) :].strip("/")) if os.path.isfile(outer) else (path, "")


def _innermost(file: File, inner: str) -> tuple[File, str]:
    """The file inside all archives and compressions, and what is left of the name `inner`."""
    shown = file.name
    for _ in range(MAX_LAYERS + 1):
        if (unpacked := file.unpacked()) is not file:
            file = unpacked
        elif archive := open_archive(file):
            name, inner = _member(archive, inner, shown)
            file = replace(file, name=name, source=archive.open(name), folder=archive)
            shown += f"/{name}"
        else:
            return file, inner
    raise InputError(f"it is packed more than the limit of {MAX_LAYERS} times")


def _member(archive: Archive, wanted: str, path: str) -> tuple[str, str]:
    """The member that `wanted` starts with, or the only recording, and the rest of `wanted`."""
    recordings = _recordings(archive)
    if not recordings:
        raise InputError("the archive holds no recording")
    chosen = [] if wanted else [(name, "") for name in recordings]
    for names in (recordings, {name: name for name in archive.members}):
        chosen = chosen or [
            (name, wanted[len(alias) + 1 :])
            for name, label in names.items()
            for alias in _aliases(name, label)
            if f"{wanted}/".startswith(f"{alias}/")
        ]
    if len(chosen) != 1:
        labels = list(recordings.values())
        listed = "".join(each if each.isprintable() else "?" for each in ", ".join(labels)[:300])
        example = listed.partition(", ")[0]
        raise InputError(f"the archive holds {listed}. Name one, as in {path}/{example}")
    return chosen[0]


def _aliases(name: str, label: str) -> set[str]:
    short = label.removesuffix(".npy")  # as numpy.savez names its arrays
    return {each for full in (name, label, short) for each in (full, os.path.basename(full))}


def _recordings(archive: Archive) -> dict[str, str]:
    """The members that stand for a recording each, and what to call them."""
    split = {name: os.path.splitext(plain_name(name)) for name in archive.members}
    found = {name: stem for name, (stem, end) in split.items() if end.lower() == sigmf.META}
    described = set(found.values())
    others = [
        name
        for name, (stem, end) in split.items()
        if stem not in described and end.lower() not in sidecars.EXTENSIONS
    ]
    named = [name for name in others if is_named_as_recording(name)]
    return found | {name: name for name in (named if named or found else others)}


def _described_by(file: File) -> File:
    """If `file` is a sidecar, the recording beside it, so that a pattern such as x.* works."""
    if file.extension not in sidecars.EXTENSIONS or not sidecars.read_sidecar(file):
        return file
    found = [
        name
        for name in file.folder.names(os.path.dirname(file.name))
        if file.stem in (plain_name(name), os.path.splitext(plain_name(name))[0])
        and os.path.splitext(plain_name(name))[1].lower() not in sidecars.EXTENSIONS
        and is_named_as_recording(name)
    ]
    if len(found) != 1 or not (recording := file.beside(found[0])):
        raise InputError("it describes a recording. Name the file of samples")
    return recording


def _container(file: File) -> Container | None:
    if not file.head:
        raise InputError("it is empty")
    kind = next((kind for kind in CONTAINERS if kind.recognises(file)), None)
    if kind is None:
        foreign.refuse(file)
    return kind


def _refuse_impostor(file: File, expected: Container | None) -> None:
    if file.extension == sigmf.DATA:
        raise InputError(f"its {sigmf.META} file is not beside it. Without that, give --format")
    if expected:
        raise InputError(f"this is not a {expected.NAME} file, or its header is damaged")
