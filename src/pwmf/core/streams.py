"""Items that pass through several readers, of which only a few are held at a time."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Key = TypeVar("Key", bound=Hashable)


def copies(items: Iterable[Item], count: int) -> list[Iterator[Item]]:
    """Do as `itertools.tee`, but let go of an item once all have seen it. `tee` keeps dozens."""
    source, queues = iter(items), [deque[Item]() for _ in range(count)]

    def read_next() -> bool:
        for item in source:
            for queue in queues:
                queue.append(item)
            return True
        return False

    def copy(queue: deque[Item]) -> Iterator[Item]:
        while queue or read_next():
            yield queue.popleft()

    return [copy(queue) for queue in queues]


def windows(items: Iterable[Item], reach: int) -> Iterator[tuple[list[Item], int]]:
    """For each item, yield it with up to `reach` others on each side, and its place among them."""
    held: list[Item] = []
    current = 0
    for item in items:
        held.append(item)
        if len(held) - current > reach:
            yield held.copy(), current
            held, current = (held[1:], current) if current == reach else (held, current + 1)
    for place in range(current, len(held)):
        yield held[max(place - reach, 0) :], min(place, reach)


def by_key(
    items: Iterable[Item],
    keys: Sequence[Key],
    process: Callable[[Key, Iterator[Item]], Iterator[Result]],
) -> Iterator[Result]:
    """Pass the items of each key through a process of their own, and keep the order of them all."""
    source, unfinished = zip(keys, items, strict=False), Counter(keys)
    queues: defaultdict[Key, deque[Item]] = defaultdict(deque)
    running: dict[Key, Iterator[Result]] = {}

    def items_of(key: Key, count: int) -> Iterator[Item]:
        for _ in range(count):
            while not queues[key]:
                other, item = next(source)
                queues[other].append(item)
            yield queues[key].popleft()

    for key in keys:
        if key not in running:
            running[key] = process(key, items_of(key, unfinished[key]))
        unfinished[key] -= 1
        yield next(running[key] if unfinished[key] else running.pop(key))


def spread(count: int, most: int) -> list[int]:
    """Return at most so many of range(count), evenly spaced from the first to the last."""
    taken = min(count, most)
    return [round(k * (count - 1) / max(taken - 1, 1)) for k in range(taken)]
