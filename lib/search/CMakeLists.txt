# SPDX-License-Identifier: GPL-3.0-or-later
coopsense_add_module(_search beam.cc binding.cc exhaustive.cc tabu.cc)
