import weakref

import numpy as np
import pytest

from pwmf.core.streams import by_key, copies, spread, windows


@pytest.mark.parametrize("reach", [0, 1, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 4, 9])
def test_windows_are_the_items_within_reach(count, reach):
    items = list(range(count))
    expected = [(items[max(k - reach, 0) : k + reach + 1], min(k, reach)) for k in items]
    assert list(windows(iter(items), reach)) == expected


def test_copies_let_go_of_what_all_have_seen():
    first, second = copies((np.zeros(1) for _ in range(5)), 2)
    seen = weakref.ref(next(first))
    assert next(second) is seen()
    next(first)
    assert seen() is None
    assert (len(list(first)), len(list(second))) == (3, 4)


def test_each_key_has_a_process_of_its_own_that_may_read_ahead():
    def sums(key, items):
        return (f"{key}{sum(window)}" for window, _ in windows(items, 1))

    assert list(by_key(range(6), "ababcc", sums)) == ["a2", "b4", "a2", "b4", "c9", "c9"]


def test_a_spread_reaches_both_ends():
    assert [spread(count, 4) for count in (1, 3, 10)] == [[0], [0, 1, 2], [0, 3, 6, 9]]
