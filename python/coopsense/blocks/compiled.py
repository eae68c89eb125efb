# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled blocks, imported in one place."""

from .. import _blocks as compiled

__all__ = ["compiled"]
