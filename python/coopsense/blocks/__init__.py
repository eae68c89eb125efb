# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks written in Python: thin adapters around the rest, one a file."""
