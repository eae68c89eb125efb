# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from network.site import Site


@pytest.fixture
def site(tmp_path, repository):
    site = Site(tmp_path, repository)
    yield site
    site.close()
