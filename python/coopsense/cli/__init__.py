# SPDX-License-Identifier: GPL-3.0-or-later
"""The `coopsense` command. Each command imports its heavy parts only when it runs."""
