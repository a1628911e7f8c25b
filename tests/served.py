"""A simulated range on loopback sockets, reached through pyvisa-py like a real one."""

import contextlib

from rangectl.commands.serve import serve
from tests.plans import write_plan


@contextlib.contextmanager
def served_plan(folder, *changes, real_time=False):
    """Yields a plan whose range is served from this process, and the bench behind it."""
    with serve(write_plan(folder, *changes, name="unserved"), real_time=real_time) as served:
        (folder / "served.yaml").write_text(served.range_text)
        yield write_plan(folder, *changes, {"range": "served.yaml"}), served.bench
