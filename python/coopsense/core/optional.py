# SPDX-License-Identifier: GPL-3.0-or-later
"""Code that only some features need, and that is loaded when they are used."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .errors import InputError


def optional(name: str, feature: str) -> Any:
    if find_spec(name) is None:
        raise InputError(
            f"{feature} needs {name}: apt install python3-{name}, or pip install {name}"
        )
    return import_module(name)


def notebook() -> Any:
    """`views.notebook`, so that the data's classes can offer `plot` and not depend on drawing."""
    return import_module("..views.notebook", __package__)
