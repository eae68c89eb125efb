# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 5, the class as a network. It runs as it is: add your work at each TODO."""

from classroom import run_class
from gnuradio import coopsense
from labtools import RESULTS

PLAN = "results/fixed.yaml"
coopsense.save_plan(coopsense.design(19, cosets=3), PLAN)

# Part B. TODO: six students, and then the cures. classroom.replay fuses a run again.
print(run_class("mine", PLAN, ["--index 0", "--index 1", "--index 2"]))
spectrum = coopsense.load_spectrum(RESULTS / "mine.csv")
coopsense.save_plot(spectrum, RESULTS / "my-lab5.png")

# Part C. TODO: mistakes. A student's own options win, as in "--index 2 --freq 434.5M".

# Part D. TODO: the size of results/mine.reports.

# Part E. TODO: coopsense.detect.
