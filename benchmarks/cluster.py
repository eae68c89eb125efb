# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster that stays on this machine, for the benchmarks and the tests."""

import logging
from typing import Any

from distributed import Nanny, Scheduler, SpecCluster


def local_cluster(workers: int) -> Any:
    """Given no host, Dask asks for the route to a public address in order to find its own.

    And `LocalCluster` lets each worker serve HTTP on every interface, even with no dashboard.
    """
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = {"cls": Nanny, "options": local | {"nthreads": 1, "silence_logs": logging.ERROR}}
    scheduler = {"cls": Scheduler, "options": local | {"port": 0}}
    return SpecCluster(dict.fromkeys(range(workers), worker), scheduler, silence_logs=logging.ERROR)
