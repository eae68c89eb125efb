# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.coopsense.core.distributions import f_deviate, interval_widening, t_quantile
from scipy import stats


@pytest.mark.parametrize("tail", [0.025, 1e-6, 1e-15])
def test_the_t_quantile_has_its_closed_forms(tail):
    two = (1 - 2 * tail) / np.sqrt(2 * tail * (1 - tail))
    expected = [1 / np.tan(np.pi * tail), two, stats.norm.isf(tail)]
    assert t_quantile(tail, [1, 2, np.inf]) == pytest.approx(expected, rel=1e-5)
    assert interval_widening(np.inf) == 1


@pytest.mark.parametrize("deviate", [-5, 0.3, 6])
@pytest.mark.parametrize("above", [0.4, 3, 1e9])
def test_f_with_a_known_variance_is_chi_squared(above, deviate):
    ratio = stats.chi2.isf(stats.norm.sf(deviate), above) / above
    assert f_deviate(ratio, above, np.inf) == pytest.approx(deviate, rel=0.01)


def test_f_with_one_degree_above_is_the_square_of_t():
    ratio = t_quantile(stats.norm.sf(4) / 2, 15) ** 2
    assert f_deviate(np.array([ratio, np.inf]), 1, 15) == pytest.approx([4, np.inf])
