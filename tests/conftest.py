import os

import pytest
from hypothesis import settings

# Each worker has a core of its own, on which more BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def own_locks(tmp_path_factory):
    """Tests must not be kept out by a real run on this computer, nor keep one out."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RANGECTL_LOCKS", str(tmp_path_factory.mktemp("locks")))
        yield


@pytest.fixture
def benches(monkeypatch):
    """Each simulated bench that a run builds, so that its final state can be looked at."""
    from rangectl.simulator import bench

    built = []

    class Kept(bench.Bench):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            built.append(self)

    monkeypatch.setattr(bench, "Bench", Kept)
    return built
