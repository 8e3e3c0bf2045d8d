"""Progress messages, sent to the `jtomo` logger."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("jtomo")


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Log a stage of the work with its duration, once it has finished."""
    start = time.perf_counter()
    yield
    logger.info("%6.2f s  %s", time.perf_counter() - start, name)
