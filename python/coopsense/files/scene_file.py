# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes as YAML files. The keys are the fields of `Scene` and `User`."""

import dataclasses
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from ..core.errors import InputError
from ..core.units import parse_number, parse_whole
from ..design.share import parse_share
from ..simulation import FADINGS, MODULATIONS, PRESETS, LaneFaults, Scene, User
from .atomic import FilePath, atomic_output, check_output
from .documents import read_document
from .fields import Fields, parse_choice, parse_flag, parse_list, parse_text
from .text_files import reading

VERSION = 3  # each version has only added keys

Parsers = dict[str, Callable[[Any, str], Any]]


def load_scene(path: FilePath) -> Scene:
    """Read a scene from a YAML or JSON file.

    Raises:
        InputError: The file cannot be read, or the scene in it is malformed.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_scene(find_scene("paper"), f"{folder}/scene.yaml")
    ...     load_scene(f"{folder}/scene.yaml").delay_samples
    14
    """
    with reading(path):
        fields = Fields(read_document(path), parsers := _parsers(Scene), version=VERSION)
        # An empty or null value counts as absent, and could be meant as "no noise".
        if "noise_db" not in fields:
            raise InputError("noise_db is missing: give the noise power in dBFS, or write none")
        return Scene(**_given(fields, parsers))


def save_scene(scene: Scene, path: FilePath) -> None:
    """Write `scene` as YAML, atomically. `load_scene` has an example."""
    import yaml

    check_output(path)
    document: dict[str, Any] = {"version": VERSION}
    for key, value in dataclasses.asdict(scene).items():
        document[key] = "none" if value is None else value
    del document["users"]
    if not scene.lanes:
        del document["lanes"]
    users = [_user_mapping(user) for user in scene.users]
    with atomic_output(path) as file:
        file.write("# gr-coopsense scene. Frequencies are in cycles per sample.\n")
        yaml.safe_dump(document | {"users": users}, file, sort_keys=False, default_flow_style=None)


def find_scene(scene: Scene | FilePath) -> Scene:
    """A scene from itself, from the name of a preset, or from a file. A preset's name wins.

    >>> len(find_scene("paper").users)
    6
    """
    if isinstance(scene, Scene):
        return scene
    if not isinstance(scene, (str, os.PathLike)):
        raise InputError(f"the scene must be a Scene, a preset's name or a file, not {scene!r:.40}")
    if isinstance(scene, str) and (preset := PRESETS.get(scene.strip().lower())):
        return preset()
    if not os.path.exists(scene):
        raise InputError(
            f"the scene {os.fspath(scene)!r} is neither a file nor a preset ({', '.join(PRESETS)})"
        )
    return load_scene(scene)


def _user_mapping(user: User) -> dict[str, Any]:
    return {
        field.name: getattr(user, field.name)
        for field in dataclasses.fields(user)
        if getattr(user, field.name) != field.default
    }


def _given(fields: Fields, parsers: Parsers) -> dict[str, Any]:
    return {key: fields.get(key, parse) for key, parse in parsers.items() if key in fields}


def _users(value: object, name: str) -> list[User]:
    return [_made(User, item, f"user {n}") for n, item in enumerate(parse_list(value, name), 1)]


def _made(kind: Any, mapping: object, where: str) -> Any:
    """The dataclass `kind`, whose fields without a default are required."""
    fields = Fields(mapping, parsers := _parsers(kind), where)
    for field in dataclasses.fields(kind):
        if field.default is dataclasses.MISSING:
            fields.raw(field.name)
    settings = _given(fields, parsers)
    try:
        return kind(**settings)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _band(value: object, name: str) -> list[float]:
    try:
        return [parse_number(edge, f"an edge of the {name}") for edge in parse_list(value, name)]
    except InputError as error:
        raise InputError(f"{error}. A band is in cycles per sample, like [0.1, 0.2]") from None


def _numbers(value: object, name: str) -> list[float]:
    return [parse_number(each, name) for each in parse_list(value, name)]


def _level_or_none(value: object, name: str) -> float | None:
    if isinstance(value, str) and value.strip().lower() in ("none", "off"):
        return None
    return parse_number(value, name)


def _parsers(kind: Any) -> Parsers:
    """For each field of a dataclass, by its name or else by its type."""
    by_type = _BY_TYPE | ({float: parse_share} if kind is LaneFaults else {})
    return {f.name: _BY_NAME.get(f.name) or by_type[f.type] for f in dataclasses.fields(kind)}


_BY_TYPE: dict[Any, Callable[[Any, str], Any]] = {
    float: parse_number,
    float | None: _level_or_none,
    int: partial(parse_whole, prefixes=True),
    bool: parse_flag,
    str: parse_text,
}
_BY_NAME: Parsers = {
    "users": _users,
    "lanes": partial(_made, LaneFaults),
    "band": _band,
    "fading": partial(parse_choice, choices=FADINGS),
    "modulation": partial(parse_choice, choices=MODULATIONS),
    "position": _numbers,
    "sensor_loss_db": _numbers,
    "sensor_positions": lambda value, name: [_numbers(xy, name) for xy in parse_list(value, name)],
}
