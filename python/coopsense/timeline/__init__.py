# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra in time: spectrograms, the events in them, and how busy each channel was."""
