# SPDX-License-Identifier: GPL-3.0-or-later
"""The one reader of YAML and JSON: tolerant of how a file was saved, strict on what it says.

A document is made of dicts, lists, None and scalars. YAML scalars stay text until `Fields` is
asked for a type, so YAML 1.1's guesses (2e6 is text, 010 is 8, "no" is False) never apply.
"""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ..core.errors import InputError
from ..core.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES, MAX_NESTING
from .atomic import FilePath
from .text_files import read_text, reading

_TOO_DEEP = f"lists and mappings are nested deeper than the limit of {MAX_NESTING}"
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "seq", "map", "python/tuple")


def read_document(path: FilePath) -> Any:
    """The contents of a YAML or JSON file. Take it apart with `Fields`, inside `reading(path)`."""
    with reading(path):
        return parse_document(read_text(path, MAX_DOCUMENT_BYTES))


def parse_document(text: str) -> Any:
    """The contents of YAML or JSON text.

    >>> parse_document("cosets: [0, 010]")
    {'cosets': ['0', '010']}
    """
    if text.lstrip().startswith("{"):
        try:
            return _load_json(text, MAX_DOCUMENT_VALUES)
        except json.JSONDecodeError:
            pass  # YAML's flow style looks the same, and allows comments and trailing commas
    return _load_yaml(text)


def parse_json(text: str, most_values: int) -> Any:
    """The contents of text that has to be JSON."""
    try:
        return _load_json(text, most_values)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None


def _too_many(most: int) -> InputError:
    return InputError(f"the file holds more than the limit of {most:,} values")


def _load_json(text: str, most_values: int) -> Any:
    # Every value but the first follows one of these, so memory is bounded before it is spent.
    if sum(map(text.count, ",[{")) > most_values:
        raise _too_many(most_values)
    try:
        document = json.loads(text, object_pairs_hook=_mapping, parse_int=_json_integer)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    level = [document]
    for _ in range(MAX_NESTING + 1):
        containers = [item for item in level if isinstance(item, (dict, list))]
        if not containers:
            return document
        level = [child for item in containers for child in _children(item)]
    raise InputError(_TOO_DEEP)


def _children(container: dict[str, Any] | list[Any]) -> Iterable[Any]:
    return container.values() if isinstance(container, dict) else container


def _json_integer(digits: str) -> int | str:
    return int(digits) if len(digits) <= 40 else digits


def _mapping(pairs: Iterable[Any]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise InputError("a key must be a word")
        if key in mapping:
            raise InputError(f"the key {key!r:.40} appears twice: keep one")
        mapping[key] = value
    return mapping


def _load_yaml(text: str) -> Any:
    import yaml

    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(8), text)
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        # PyYAML would build all of a huge file, and overflow its stack on a deep one.
        depth = 0
        for count, event in enumerate(yaml.parse(text, loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            _check_limits(count // 2, depth)
        counter = itertools.count(1)
        documents = [_plain(node, 0, counter) for node in yaml.compose_all(text, loader)]
    except yaml.MarkedYAMLError as error:
        if "nesting" in str(error.problem):  # newer parsers look ahead, and stop there first
            raise InputError(_TOO_DEEP) from None
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {error.problem} {error.context or ''}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError("not valid YAML: it holds characters that are not text") from None
    if not (documents := [document for document in documents if document is not None]):
        raise InputError("the file is empty")
    if len(documents) > 1:
        raise InputError("the file holds several YAML documents: keep one")
    return documents[0]


def _plain(node: Any, depth: int, counter: Iterator[int]) -> Any:
    """An alias is counted each time that it is used, since a few can stand for billions."""
    line = f"line {node.start_mark.line + 1}"
    _check_limits(next(counter), depth)
    if node.tag.removeprefix("tag:yaml.org,2002:") not in _PLAIN_TAGS:
        raise InputError(f"{line}: the tag {node.tag:.60} is not allowed: write plain values")
    if node.id == "scalar":
        return None if not node.style and node.value.lower() in ("", "~", "null") else node.value
    if node.id == "sequence":
        return [_plain(item, depth + 1, counter) for item in node.value]
    for key, value in node.value:
        if value.value == "" and not value.style:
            raise InputError(
                f"line {key.start_mark.line + 1}: {key.value!s:.40} has no value: "
                "give it one, or remove the line"
            )
    pairs = ([_plain(each, depth + 1, counter) for each in pair] for pair in node.value)
    return _merged(_mapping(pairs), line)


def _check_limits(values: int, depth: int) -> None:
    if values > MAX_DOCUMENT_VALUES:
        raise InputError(f"{_too_many(MAX_DOCUMENT_VALUES)}, with its aliases expanded")
    if depth > MAX_NESTING:
        raise InputError(_TOO_DEEP)


def _merged(mapping: dict[str, Any], line: str) -> dict[str, Any]:
    """Apply YAML's `<<: *defaults`."""
    sources = mapping.pop("<<", [])
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, dict):
            raise InputError(f"{line}: << must be followed by a mapping")
        for key, value in source.items():
            mapping.setdefault(key, value)
    return mapping
