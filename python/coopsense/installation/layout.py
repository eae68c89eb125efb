# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this copy's files are, and what it was built with."""

from importlib import import_module
from pathlib import Path

BUILD = import_module(".._build", __package__)

PACKAGE = Path(BUILD.__file__ or "").resolve().parent
BLOCKS = (PACKAGE / BUILD.BLOCKS).resolve()
EXAMPLES = (PACKAGE / BUILD.EXAMPLES).resolve()
