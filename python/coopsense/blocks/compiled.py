# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled blocks, imported in one place."""

from ..installation.loading import load_compiled

compiled = load_compiled("_blocks")
