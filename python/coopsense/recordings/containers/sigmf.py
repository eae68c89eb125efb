# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: finding the metadata and the dataset that belong together."""

import os
from typing import Any

from ...core.errors import InputError
from ...core.limits import MAX_METADATA_BYTES
from ...files.text_files import reading
from ..folders import File, find, plain_name
from ..formats import find_format
from ..layout import Layout, Request
from ..names import read_name
from . import file_meta, foreign, kraken, matlab, npy, wav
from .headers import HEADERS
from .raw import PLAIN_EXTENSIONS
from .sigmf_metadata import Metadata

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

NAME = "SigMF"
EXTENSIONS: tuple[str, ...] = (ARCHIVE, META, DATA)


def recognises(file: File) -> bool:
    if file.extension == META:
        return True
    if (meta := _metadata_of(file)) is None:
        return False
    dataset = _dataset_name(meta, _load(meta))
    if dataset is not None:
        return os.path.normpath(plain_name(dataset)) == os.path.normpath(file.name)
    # Metadata that names no dataset is taken for that of bare samples only.
    return _header_in(file) is None


def layout(file: File, request: Request) -> Layout:
    meta = file if file.extension == META else _metadata_of(file) or file
    metadata = _load(meta)
    dataset = _dataset_name(meta, metadata)
    if file is meta:
        file = _open_dataset(meta, metadata, dataset)
    named = read_name(file.name).format
    if dataset is None and not request.format and named not in (None, metadata.format):
        raise InputError(
            f"the name {file.name} says {named}, but {meta.name} says {metadata.format}. "
            "Settle it with --format"
        )
    with reading(meta.name):
        found = metadata.layout(file, request.format)
    if found.extents and found.extents[0].position == 0:
        if header := _header_in(file):
            raise InputError(
                f"{file.name} starts with a {header} header, which {meta.name} takes for samples. "
                "Give that file core:header_bytes, or move it away"
            )
        foreign.refuse(file)
    found.add_metadata_file(meta)
    if plain_name(metadata.dataset) not in ("", os.path.basename(file.name)):
        found.warn(f"core:dataset is {metadata.dataset!r:.100}, but {file.name} is read")
    return found


def _header_in(file: File) -> str | None:
    """The kind of header that `file` starts with, if any."""
    kinds: tuple[Any, ...] = (wav, npy, matlab, kraken, *HEADERS)
    names = (kind.NAME for kind in kinds if kind.recognises(file))
    return file_meta.NAME if file_meta.starts_with_header(file) else next(names, None)


def _metadata_of(file: File) -> File | None:
    return file.beside(file.stem, META) or file.beside(file.name, META)


def _load(meta: File) -> Metadata:
    with reading(meta.name):
        return Metadata(meta.source.read(0, MAX_METADATA_BYTES + 1))


def _dataset_name(meta: File, metadata: Metadata) -> str | None:
    named = os.path.join(os.path.dirname(meta.name), metadata.dataset)
    return (metadata.dataset and find(meta.folder, named, "")) or find(meta.folder, meta.stem, DATA)


def _open_dataset(meta: File, metadata: Metadata, name: str | None) -> File:
    if name is None and metadata.dataset:
        raise InputError(f"its dataset, {metadata.dataset!r:.100}, is not beside it")
    if name is None and metadata.metadata_only:
        raise InputError("it is marked core:metadata_only: no samples come with it")
    if (dataset := meta.beside(name or _only_neighbour(meta))) is None:
        raise InputError("SigMF metadata cannot be read from a pipe: give its name")
    return dataset


def _only_neighbour(meta: File) -> str:
    """The one file of samples that shares its base name with the metadata."""
    found = [
        name
        for name in meta.folder.names(os.path.dirname(meta.name))
        if name.startswith(meta.stem) and _holds_samples(plain_name(name)[len(meta.stem) :])
    ]
    if len(found) > 1:
        raise InputError(f"its samples could be in {' or '.join(found)}: name that file")
    if not found:
        raise InputError(f"its samples, {os.path.basename(meta.stem)}{DATA}, are not beside it")
    return found[0]


def _holds_samples(extension: str) -> bool:
    is_format = extension.startswith(".") and find_format(extension) is not None
    return is_format or extension.lower() in PLAIN_EXTENSIONS
