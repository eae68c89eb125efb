# SPDX-License-Identifier: GPL-3.0-or-later
"""This copy's place on the machine: loading it, registering it, and finding what is wrong with it.

Importing these modules needs only the standard library, so they work when nothing else does.
"""
