# SPDX-License-Identifier: GPL-3.0-or-later
"""The mathematics: NumPy and SciPy only, with no GNU Radio and no I/O."""
