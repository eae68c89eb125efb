# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's equations and the report's definition, written out with no thought of speed."""

import numpy as np
from hypothesis import strategies as st
from scipy import signal


def noise(seed, *shape):
    """Circular Gaussian samples of unit power."""
    rng = np.random.default_rng(seed)
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5).astype(np.complex64)


def coloured(seed, *shape):
    white = noise(seed, *shape)
    return white + 0.8j * np.roll(white, 1, axis=-1) - 0.4 * np.roll(white, 5, axis=-1)


def paper_spectrum(samples, n, groups):
    """p = F r, in ascending frequency. Sensor s is in group s % Z."""
    lag_zero, rows, measured = [], [], []
    for z, cosets in enumerate(groups):
        selection = np.eye(n)[sorted(cosets)]
        # y[p][l] = C_z x[l]
        y = [
            np.asarray(x, complex)[: len(x) // n * n].reshape(-1, n) @ selection.T
            for x in samples[z :: len(groups)]
        ]

        def r_y(m, other, lag, y=y):
            products = [
                yp[block, m] * yp[block - lag, other].conj()
                for yp in y
                for block in range(lag, len(yp))
            ]
            return np.mean(products)

        def r_c(m, other, lag, selection=selection):
            # c[i] is the selection row at -i, for i from 1-N to 0.
            def c(row, i):
                return selection[row, -i] if 1 - n <= i <= 0 else 0

            return sum(c(m, i) * c(other, i - lag) for i in -np.flatnonzero(selection[m]))

        for m in range(len(cosets)):
            lag_zero.append(r_y(m, m, 0))
            for other in range(len(cosets)):
                if m > other:
                    rows.append([r_c(m, other, lag) for lag in range(-1, -n, -1)])
                    measured.append(r_y(m, other, 0))
                elif m < other:
                    rows.append([r_c(m, other, lag) for lag in range(n - 1, 0, -1)])
                    measured.append(r_y(m, other, 1))

    r_zero = np.linalg.lstsq(np.ones((len(lag_zero), 1)), np.array(lag_zero), rcond=None)[0]
    r_plus, _, rank, _ = np.linalg.lstsq(np.array(rows), np.array(measured), rcond=None)
    assert rank == n - 1
    r = np.concatenate([r_zero, r_plus, r_plus[::-1].conj()])
    index = np.arange(2 * n - 1)
    dft = np.exp(-2j * np.pi * np.outer(index, index) / (2 * n - 1))
    return np.fft.fftshift((dft @ r).real)


def splitmix64(seed):
    """The kernel's pseudo-random numbers."""
    while True:
        z = seed = (seed + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def dwells_of_blocks(blocks, plan, dwell):
    """The number of the dwell that each block is in."""
    random, numbers, length = splitmix64(2**64 - 1), [], dwell or blocks
    while len(numbers) < blocks:
        first = numbers[-1] + 1 if numbers else 0
        numbers += np.repeat(first + np.arange(dwells_in_a_cycle(plan)), length).tolist()
        if plan.dither:
            length = dwell - dwell // 2 + next(random) % (2 * (dwell // 2) + 1)
    return np.array(numbers[:blocks], int)


def dwells_in_a_cycle(plan):
    return len(plan.groups) if plan.hop else 1


def block_starts(samples, plan, index, dwell):
    """The first sample of each whole block."""
    n, random, starts, start = plan.block_length, splitmix64(index), [], 0
    ends_dwell = np.diff(dwells_of_blocks(samples // n + 1, plan, dwell))
    while start + n <= samples:
        starts.append(start)
        start += n + (next(random) % n if plan.dither and ends_dwell[len(starts) - 1] else 0)
    return np.array(starts, int)


def batch_of_blocks(blocks, plan, dwell, blocks_per_report=None):
    """The batch of each block."""
    cycle_of, batches = dwells_of_blocks(blocks, plan, dwell) // dwells_in_a_cycle(plan), []
    while len(batches) <= cycle_of[-1]:
        turn = len(batches) // 64
        if blocks_per_report:
            turn = min(turn, blocks_per_report // (dwell * dwells_in_a_cycle(plan)) // 16)
        batches += np.repeat(range(16), max(turn, 1)).tolist()
    return [batches[cycle] for cycle in cycle_of]


def report_sums(x, plan, index, block_lags, dwell=None, breaks=(), unused=(), remove_dc=False):
    """Sums and counts with a row for every group. `breaks` and `unused` are block numbers."""
    sums, counts = block_sums(x, plan, index, block_lags, dwell, breaks, unused, remove_dc)
    return sums[0], counts[0]


def block_sums(
    x, plan, index, block_lags, dwell, breaks=(), unused=(), remove_dc=False, batch_of=None
):
    """As `report_sums`, with a first axis of batches. Block b goes to `batch_of[b]`."""
    n, groups = plan.block_length, len(plan.groups)
    blocks = np.asarray(x, complex)[block_starts(len(x), plan, index, dwell)[:, None] + range(n)]
    dwell_of = dwells_of_blocks(len(blocks), plan, dwell)
    group = (index + dwell_of * plan.hop) % groups
    kept = [blocks[b, list(plan.groups[z])] for b, z in enumerate(group)]
    used = [b for b in range(len(blocks)) if b not in unused]
    mean = np.concatenate([kept[b] for b in used]).mean() if remove_dc else 0
    counts = np.zeros((16 if batch_of else 1, groups, block_lags + 1))
    sums = np.zeros((*counts.shape, plan.cosets, plan.cosets), complex)
    for b in used:
        m, row = len(kept[b]), (batch_of[b] if batch_of else 0, group[b])
        for k in range(min(b, block_lags) + 1):
            if plan.dither and dwell_of[b - k] != dwell_of[b]:
                break
            if b - k in unused or group[b - k] != group[b] or (k and b - k + 1 in breaks):
                break
            sums[row][k, :m, :m] += np.outer(kept[b] - mean, (kept[b - k] - mean).conj())
            counts[row][k] += 1
    return sums, counts


def run_starts(samples, run, share, index):
    """The first sample of each run of a duty cycle."""
    period, random, place = round(run / share), splitmix64(index), 0
    for first in range(0, samples, period):
        yield first + place
        place += next(random) % (2 * (period - run) + 1) - (period - run)
        place = -1 - place if place < 0 else min(place, 2 * period - 1 - place)


def periodograms(x, bins, window="hann"):
    """SciPy's, one row for each half-overlapped segment, ascending in frequency."""
    if len(x) < bins:
        return np.zeros((0, bins))
    options = {"detrend": False, "return_onesided": False}
    powers = signal.spectrogram(np.asarray(x, complex), 1, window, bins, bins // 2, **options)[2]
    return np.fft.fftshift(powers.T, axes=1)


def duty_cycle_sums(x, plan, index, bins):
    """A duty cycle's sums and counts."""
    run = bins + 2 * (bins - bins // 2)
    if round(run / plan.share) == run:
        rows, per_run = periodograms(x, bins, plan.window), 4
    else:
        starts = run_starts(len(x), run, plan.share, index)
        runs = [periodograms(x[start : start + run], bins, plan.window) for start in starts]
        rows, per_run = np.concatenate(runs), 3
    means = rows[: len(rows) // per_run * per_run].reshape(-1, per_run, bins).mean(1)
    differences = per_run * np.diff(means, axis=0) ** 2 / 2
    return np.array([[rows.sum(0), differences.sum(0)]]), [[len(rows), len(differences)]]


@st.composite
def covering_groups(draw, longest=24):
    """A block length, and random groups of random sizes that cover its lags."""
    n = draw(st.integers(2, longest))
    groups = draw(st.lists(st.sets(st.integers(0, n - 1), min_size=1), min_size=1, max_size=4))
    for lag in range(1, n):
        if not any((a + lag) % n in group for group in groups for a in group):
            start = draw(st.integers(0, n - 1))
            groups.append({start, (start + lag) % n})
    return n, [sorted(group) for group in groups]


def assert_close(actual, expected, tolerance=1e-5):
    """To within `tolerance` of the largest expected value."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())
