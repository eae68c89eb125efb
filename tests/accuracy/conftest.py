# SPDX-License-Identifier: GPL-3.0-or-later
"""These tests run the benchmark's own trials, with fewer repeats."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "benchmarks"))
