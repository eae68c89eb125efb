# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors that the user can put right. The command line shows them without a traceback."""


class InputError(ValueError):
    """An argument, file or message that cannot be used. The text names the cause."""


class PlanError(InputError):
    """A sampling plan that is malformed, misses lags, or cannot exist."""
