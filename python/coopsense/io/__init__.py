# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings, plan files, spectrum files and network links."""
