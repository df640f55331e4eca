import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# The tests run side by side, and idle BLAS threads would spin on the other's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="module", autouse=True)
def _collect_garbage():
    """An unclosed object warns when it is collected, which must not be in another file's test."""
    yield
    while gc.collect():
        pass


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the measured channels are not part of the project")
    return folder


@pytest.fixture(scope="session")
def rayleigh():
    """The reconstructed channel of Fig. 2."""
    import coopofdma as co

    direct, inter_user = (0.45, 0.3, 0.15), (0.3, 0.6, 0.9)
    return co.Channel.rayleigh(direct, direct, inter_user, inter_user, states=2000)


@pytest.fixture(scope="module")
def browser():
    """Chromium. CI, which names a built book, may not do without it."""
    from playwright.sync_api import sync_playwright

    from coopofdma.builder.pdf import FLAGS, find_chromium

    try:
        chromium = find_chromium()
    except ValueError:
        if os.environ.get("COOPOFDMA_TEST_BOOK"):
            raise
        pytest.skip("no Chromium on the PATH or in the variable CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=list(FLAGS))
