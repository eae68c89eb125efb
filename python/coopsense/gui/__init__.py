# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt and Matplotlib views."""
