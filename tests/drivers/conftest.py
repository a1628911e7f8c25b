from contextlib import ExitStack

import pytest

from tests.drivers.benches import ideal, station_on_bench, station_on_sockets


@pytest.fixture
def open_range():
    """Make an ideal range's station and bench from range sections, in process or on sockets."""
    with ExitStack() as stack:

        def open_(*, sockets=False, **sections):
            sections = {"simulation": ideal()} | sections
            if sockets:
                return stack.enter_context(station_on_sockets(**sections))
            return station_on_bench(**sections)

        yield open_
