"""The nearest rising sequence to a given one."""

import numpy as np

from core.arrays import Floats, Ints


def rising_fit(values: Floats, weights: Floats) -> Ints:
    """The rising sequence with the least ``sum(weights * |change|)``, as places in ``values``.

    Neighbours out of order are pooled, and a pool takes its weighted median. So a lone bad value is
    moved alone, and the others stay exactly as they are.
    """
    pools: list[tuple[list[int], int]] = []
    for place in range(len(values)):
        members, median = [place], place
        while pools and values[pools[-1][1]] > values[median]:
            members = sorted(pools.pop()[0] + members, key=lambda each: values[each])
            running = np.cumsum(weights[members])
            median = members[int(np.searchsorted(running, running[-1] / 2, side="right"))]
        pools.append((members, median))
    return np.array([median for members, median in pools for _ in members])
