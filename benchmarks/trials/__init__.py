# SPDX-License-Identifier: GPL-3.0-or-later
"""The seeded experiments behind benchmarks/accuracy.py. The tests run some of them too."""
