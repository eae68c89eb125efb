# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's ruler table and numerical study, run again for `coopsense reproduce`.

D. D. Ariananda, D. Romero and G. Leus, "Cooperative Compressive Power Spectrum Estimation".
"""
