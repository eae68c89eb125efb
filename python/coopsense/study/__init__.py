# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiments, and among them the paper's own, which `coopsense reproduce` runs again.

D. D. Ariananda, D. Romero and G. Leus, "Cooperative Compressive Power Spectrum Estimation".
"""
