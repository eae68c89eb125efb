# SPDX-License-Identifier: GPL-3.0-or-later
"""A regular package, or benchmarks/network.py would hide it once that folder is on the path."""
