# SPDX-License-Identifier: GPL-3.0-or-later
"""Typed values from the mappings of a document."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from ..core.errors import InputError
from ..core.limits import whole_number
from ..core.units import parse_hertz, parse_number, parse_whole

T = TypeVar("T")

_REQUIRED: Any = object()
_FLAGS = dict.fromkeys(("true", "yes", "on", "y", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "n", "0"), False)


class Fields:
    """One mapping of a document. Keys match whatever their case, spaces and dashes.

    A key with no value counts as absent. A getter with no default demands its key.

    Args:
        mapping: What the document holds at this place.
        keys: The keys allowed. Any other is refused, with a suggestion.
        where: Names the mapping in messages, such as "user 2". Leave it out at the top level.
        version: The newest format version that can be read. It allows a `version` key.
        others: Let other keys pass, unless they look like a slip for one of `keys`.

    >>> fields = Fields({"Sample-Rate": "2.4M"}, ["sample_rate", "bins"], version=1)
    >>> fields.hertz("sample_rate"), fields.whole("bins", 2, 1024, default=256)
    (2400000.0, 256)
    """

    def __init__(
        self,
        mapping: object,
        keys: Collection[str],
        where: str = "",
        version: int | None = None,
        others: bool = False,
    ) -> None:
        self._where = f" of {where}" if where else ""
        if not isinstance(mapping, Mapping):
            raise InputError(
                f"{where or 'the file'} must hold 'key: value' pairs ({', '.join(keys)}), "
                f"not {_shown(mapping)}"
            )
        known = {_folded(key): key for key in [*keys, *(["version"] if version else [])]}
        self._values: dict[str, Any] = {}
        unknown = []
        for written, value in mapping.items():
            key = known.get(_folded(written))
            if key is None:
                unknown.append(written)
            elif key in self._values:
                raise InputError(f"the key {self.name(key)} appears twice: keep one")
            else:
                self._values[key] = value
        # A newer file may well have new keys, and then its version is the cause to name.
        if version:
            check_version(self.get("version", parse_whole, version), version)
        for written in unknown:
            self._refuse(written, known, others)

    def __contains__(self, key: str) -> bool:
        return self._values.get(key) is not None

    def name(self, key: str) -> str:
        """How messages refer to `key`."""
        return key + self._where

    def get(self, key: str, parse: Callable[[Any, str], T], default: Any = _REQUIRED) -> T:
        """The value of `key` through `parse(value, name)`, or else `default`."""
        if key in self:
            return parse(self._values[key], self.name(key))
        if default is _REQUIRED:
            raise InputError(f"{self.name(key)} is missing")
        return default

    def raw(self, key: str, default: Any = _REQUIRED) -> Any:
        return self.get(key, lambda value, _: value, default)

    def whole(self, key: str, low: int, high: int, default: Any = _REQUIRED) -> int:
        return self.get(key, lambda v, n: whole_number(parse_whole(v, n), n, low, high), default)

    def number(self, key: str, default: Any = _REQUIRED) -> float:
        return self.get(key, parse_number, default)

    def hertz(self, key: str, default: Any = _REQUIRED) -> float:
        return self.get(key, parse_hertz, default)

    def flag(self, key: str, default: Any = _REQUIRED) -> bool:
        return self.get(key, parse_flag, default)

    def text(self, key: str, default: Any = _REQUIRED) -> str:
        return self.get(key, parse_text, default)

    def items(self, key: str, default: Any = _REQUIRED) -> list[Any]:
        return self.get(key, parse_list, default)

    def _refuse(self, written: str, known: dict[str, str], others: bool) -> None:
        if others:
            absent = tuple(folded for folded, key in known.items() if key not in self._values)
            if not (meant := _slip_for(written, absent)):
                return
            advice = f"Did you mean {known[meant]}?"
        else:
            advice = suggestion(written, known.values())
        raise InputError(f"unknown key {written!r:.40}{self._where}. {advice}")


def check_version(version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"the file has format version {version}, which is newer than version {newest} "
            "that this release reads. Upgrade gr-coopsense"
        )
    if version < 1:
        raise InputError(f"there is no format version {version}")


def suggestion(written: str, choices: Collection[str]) -> str:
    """A sentence with the nearest of `choices`, or with all of them."""
    known = {_folded(choice): choice for choice in choices}
    close = difflib.get_close_matches(_folded(written)[:60], known, 1)
    return f"Did you mean {known[close[0]]}?" if close else f"Choose from {', '.join(choices)}"


def parse_flag(value: object, name: str) -> bool:
    flag = _FLAGS.get(str(value).strip().lower()) if isinstance(value, (str, int)) else None
    if flag is None:
        raise InputError(f"{name} must be true or false, not {_shown(value)}")
    return flag


def parse_text(value: object, name: str) -> str:
    if not isinstance(value, (str, int, float)):
        raise InputError(f"{name} must be text, not {_shown(value)}")
    return str(value).strip()


def parse_choice(value: object, name: str, choices: Collection[str]) -> str:
    text = parse_text(value, name)
    for choice in choices:
        if _folded(choice) == _folded(text):
            return choice
    raise InputError(f"{name} cannot be {text!r:.40}. {suggestion(text, choices)}")


def parse_list(value: object, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list in [brackets], not {_shown(value)}")
    return value


# Both are cached because SigMF metadata repeats its keys in every capture.
@lru_cache(maxsize=256)
def _slip_for(written: str, keys: tuple[str, ...]) -> str | None:
    return next(iter(difflib.get_close_matches(_folded(written)[:60], keys, 1, 0.88)), None)


@lru_cache(maxsize=256)
def _folded(key: str) -> str:
    return re.sub(r"[\s_-]", "", str(key)).casefold()


def _shown(value: object) -> str:
    if isinstance(value, (list, Mapping)):
        return "a list" if isinstance(value, list) else "a mapping"
    return "nothing" if value is None else f"{value!r:.40}"
