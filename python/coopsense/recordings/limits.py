# SPDX-License-Identifier: GPL-3.0-or-later
"""The limits that only the readers of recordings use."""

from ..core.errors import InputError

MAX_PIPE_HEADER_BYTES = 64 * 2**20  # before the samples, and held in memory
MAX_SIDECAR_BYTES = 2**20
MAX_SEGMENT_HEADER_BYTES = 2**20  # of a File Meta segment, with its extra keys
MAX_VARIABLES = 10_000  # in a MATLAB file
MAX_MATLAB_BYTES = 2**30  # of all its variables once unpacked, since they are loaded whole
MAX_LAYERS = 4  # archives and compressions inside one another

# Receiver noise hardly compresses, so a real recording stays far below this ratio.
MAX_EXPANSION = 100
EXPANSION_ALLOWANCE = 256 * 2**20  # bytes that may come of any file, such as a pure tone


def check_expansion(unpacked: int, on_disk: float) -> None:
    """Refuse a small file that would take very long to read."""
    if unpacked > EXPANSION_ALLOWANCE + MAX_EXPANSION * on_disk:
        raise InputError(
            f"it unpacks to more than the limit of {EXPANSION_ALLOWANCE // 2**20} MiB plus "
            f"{MAX_EXPANSION} times its size. If it is a recording, store it uncompressed"
        )
