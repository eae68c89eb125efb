# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and their neighbours, whether on disk or inside a tar or zip archive."""

import itertools
import os
import re
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from ..core.errors import InputError, Warn
from ..core.limits import MAX_ARCHIVE_MEMBERS
from .compression import COMPRESSIONS, SUFFIXES, Compression, as_file, unpacked
from .sources import FileSource, Source

HEAD_BYTES = 2**15


@dataclass
class File:
    """A file, with any compression taken off its bytes and off its name."""

    name: str
    source: Source
    folder: "Disk | Archive"
    warnings: list[str] = field(default_factory=list)  # shared by all the files of a recording

    @cached_property
    def head(self) -> bytes:
        return self.source.read(0, HEAD_BYTES)

    @property
    def stem(self) -> str:
        return os.path.splitext(self.name)[0]

    @property
    def extension(self) -> str:
        return os.path.splitext(self.name)[1].lower()

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def beside(self, stem: str, extension: str = "") -> "File | None":
        """Another file of this folder, with `extension` in either case, compressed or not."""
        name = None if self.source.size is None else find(self.folder, stem, extension)
        if name is None:
            return None
        return replace(self, name=name, source=self.folder.open(name)).unpacked()

    def unpacked(self) -> "File":
        for compression in COMPRESSIONS:
            if re.match(compression.mark, self.head):
                source = unpacked(self.source, compression, self.warn)
                return replace(self, name=plain_name(self.name), source=source)
        return self


def find(folder: "Disk | Archive", stem: str, extension: str) -> str | None:
    cases = (extension, extension.upper())
    names = (stem + case + suffix for suffix in ("", *SUFFIXES) for case in cases)
    return next(filter(folder.has, names), None)


def plain_name(name: str) -> str:
    """Without the suffix of a compression."""
    stem, extension = os.path.splitext(name)
    return stem if extension.lower() in SUFFIXES else name


class Disk:
    """The files on disk. An `Archive` has the same methods."""

    def has(self, name: str) -> bool:
        return os.access(name, os.F_OK) and os.path.isfile(name)  # the first is quick to say no

    def open(self, name: str) -> Source:
        return FileSource(name)

    def names(self, directory: str) -> list[str]:
        """The names of the files in `directory`, which they start with."""
        names = (os.path.join(directory, name) for name in sorted(os.listdir(directory or ".")))
        return list(filter(os.path.isfile, names))


class Archive:
    def __init__(self, members: list[tuple[str, Callable[[], Source]]]) -> None:
        self.members = {
            os.path.normpath(name): open_member
            for name, open_member in members
            # macOS adds a "._" file of attributes for each real one, and ".DS_Store".
            if not os.path.basename(name).startswith(".")
        }

    def has(self, name: str) -> bool:
        return name in self.members

    def open(self, name: str) -> Source:
        return self.members[name]()

    def names(self, directory: str) -> list[str]:
        return [name for name in self.members if os.path.dirname(name) == directory]


def open_archive(file: File) -> Archive | None:
    """The members of `file`, if it is a tar or zip archive."""
    is_tar = file.head[257:263] in (b"ustar\0", b"ustar ")
    if not is_tar and not file.head.startswith((b"PK\3\4", b"PK\5\6")):
        return None
    if file.source.size is None:
        raise InputError("an archive cannot be read from a pipe: give its name")
    return (_tar if is_tar else _zip)(file.source, file.warn)


def _check_count(members: int) -> None:
    if members > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"the archive has more than the limit of {MAX_ARCHIVE_MEMBERS:,} members")


def _tar(source: Source, warn: Warn) -> Archive:
    def open_member(member: tarfile.TarInfo) -> Source:
        if member.issparse():
            raise InputError(f"{member.name:.100} is stored as a sparse file. Unpack the archive")
        part = source.part(member.offset_data, member.size)
        if missing := member.size - (part.size or 0):
            warn(f"the archive is cut short: {missing:,} bytes of {member.name:.100} are missing")
        return part

    members: list[tarfile.TarInfo] = []
    try:
        with tarfile.open(fileobj=as_file(source), mode="r:") as archive:
            for member in itertools.islice(archive, MAX_ARCHIVE_MEMBERS + 1):
                members.append(member)
    except (tarfile.TarError, ValueError, OverflowError, MemoryError, RecursionError) as error:
        if not members:  # otherwise it was cut short, and what is there can still be read
            raise InputError(f"the archive is damaged: {error}") from None
    _check_count(len(members))
    files = (member for member in members if member.isfile() and member.size >= 0)
    return Archive([(member.name, partial(open_member, member)) for member in files])


def _zip(source: Source, warn: Warn) -> Archive:
    def open_member(member: zipfile.ZipInfo) -> Source:
        # zipfile unpacks the other methods with no bound on the memory.
        usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not usual or member.flag_bits & 0x61:
            raise InputError(
                f"{member.filename:.100} is encrypted, or is not stored or deflated. "
                "Unpack the archive"
            )

        zipped = Compression("zip", lambda file: zipfile.ZipFile(file).open(member))  # noqa: SIM115
        return unpacked(source, zipped, warn)

    try:
        with zipfile.ZipFile(as_file(source)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, MemoryError) as error:
        raise InputError(f"the zip archive is damaged or cut short: {error}") from None
    _check_count(len(members))
    files = (member for member in members if not member.filename.endswith("/"))
    return Archive([(member.filename, partial(open_member, member)) for member in files])
