# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio.coopsense.design.skolem import skolem_triples


def test_skolem_triples_measure_each_distance_once():
    for order in range(1, 700):
        distances = sorted(d for a, b, c in skolem_triples(order) for d in (b - a, c - b, c - a))
        assert distances == [*range(1, 3 * order), 3 * order + (order % 4 in (2, 3))]
