# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a transmitter is, from how strongly each sensor hears it."""
