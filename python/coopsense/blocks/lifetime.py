# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio owns only the C++ half of a Python block, and crashes if the other is collected."""

from typing import Any

from .compiled import compiled

_connected: dict[int, Any] = {}


class KeptAlive:
    """Put first among a Python block's bases. The block then lives while a flowgraph holds it."""

    gateway: Any

    def to_basic_block(self) -> Any:
        for key, block in list(_connected.items()):
            if not compiled.has_other_owner(block.gateway):
                _connected.pop(key, None)
        _connected[id(self)] = self
        return self.gateway.to_basic_block()
