# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of speed.py: through Python, the command line and the blocks."""
