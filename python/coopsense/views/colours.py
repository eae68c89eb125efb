# SPDX-License-Identifier: GPL-3.0-or-later
"""The colours of the three states, in saved plots, the live view and the web page alike."""

STATE_COLOURS = {"occupied": "#c0392b", "free": "#2e9e5b", "unknown": "#8c96a3"}
