from contextlib import ExitStack

import pytest

from tests.drivers.benches import ideal, station_on_bench, station_on_sockets


@pytest.fixture(params=["in process", "on sockets"])
def open_range(request):
    """Makes a station and its bench from range sections, once for each transport."""
    with ExitStack() as stack:

        def open_(**sections):
            sections = {"simulation": ideal()} | sections
            if request.param == "in process":
                return station_on_bench(**sections)
            return stack.enter_context(station_on_sockets(**sections))

        yield open_
