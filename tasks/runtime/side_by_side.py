"""Does pieces of work that depend on each other, each as soon as it can be."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from tasks.runtime.cancellation import result_of

Item = TypeVar("Item")


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The items, none of which is None. Another thread makes the next while the caller works on one."""

    def make_next() -> Item | None:
        return next(items, None)

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(make_next)
        while (item := result_of(coming)) is not None:
            coming = pool.submit(make_next)
            yield item
