"""Does pieces of work that depend on each other, each as soon as it can be."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from tasks.runtime.cancellation import first_done, result_of

Item = TypeVar("Item")


def side_by_side(needs: Mapping[str, Sequence[str]], do: Callable[[str], object], most: int) -> Iterator[str]:
    """Calls `do` with each name, once those that it `needs` are done, and yields the names as they finish.

    The earliest in `needs` go first, and at most `most` at a time. After an error, none is begun.
    """
    waiting, running = dict(needs), dict[Future[object], str]()
    with ThreadPoolExecutor(most) as pool:
        while waiting or running:
            unfinished = {*waiting, *running.values()}
            ready = [name for name, earlier in waiting.items() if unfinished.isdisjoint(earlier)]
            for name in ready[: most - len(running)]:
                del waiting[name]
                running[pool.submit(copy_context().run, do, name)] = name
            if not running:
                raise ValueError(f"{', '.join(waiting)} wait for each other")
            for future in first_done(running):
                future.result()
                yield running.pop(future)


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The items, none of which is None. Another thread makes the next while the caller works on one."""

    def make_next() -> Item | None:
        return next(items, None)

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(make_next)
        while (item := result_of(coming)) is not None:
            coming = pool.submit(make_next)
            yield item
