"""What a search has met and has yet to look at."""

import heapq
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from typing import Generic, TypeVar

ItemT = TypeVar("ItemT")


class Frontier(Generic[ItemT]):
    """A queue by rank, and within a rank in order of arrival. It takes no two items with equal keys."""

    def __init__(self, items: Iterable[ItemT] = ()) -> None:
        self.keys: set[Hashable] = set()
        self._queues: dict[float, deque[ItemT]] = {}
        self._ranks: list[float] = []
        for item in items:
            self.add(item)

    def add(self, item: ItemT, rank: float = 0, key: Hashable = None, urgent: bool = False) -> bool:
        """Queue an item, and say whether it was new. An urgent one goes to the front of its rank."""
        if key is not None:
            if key in self.keys:
                return False
            self.keys.add(key)
        if (queue := self._queues.get(rank)) is None:
            queue = self._queues[rank] = deque()
            heapq.heappush(self._ranks, rank)
        if urgent:
            queue.appendleft(item)
        else:
            queue.append(item)
        return True

    @property
    def rank(self) -> float | None:
        """The rank of the next item, or None if there is none."""
        return self._ranks[0] if self._ranks else None

    def pop(self) -> ItemT:
        queue = self._queues[self._ranks[0]]
        item = queue.popleft()
        if not queue:
            del self._queues[heapq.heappop(self._ranks)]
        return item

    def __bool__(self) -> bool:
        return bool(self._ranks)

    def __iter__(self) -> Iterator[ItemT]:
        """Take the items until none is left, also those that are added meanwhile."""
        while self._ranks:
            yield self.pop()
