"""How a tick, a booking, loading and memory grow with the swaps and with the books, beside QuantLib.

    python -m benchmarks.book_size [--plot FILE]

All engines live in one process and take the same ticks in turn, so their ratios are of the same minutes.
QuantLib holds up to 100,000 swaps. Of the million it checks a sample, and a book must equal its trades' sum.
"""

import argparse
import math
import resource
import statistics
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.chart import log_chart
from benchmarks.race import BURST, INDEX, NOW, VERSIONS, Ours, Tick, agree, index_fixings, print_target, timed
from benchmarks.tick_to_risk import AGREEMENT, Peer, random_ticks, simulated_swaps, swap_stream
from tests.support.markets import ESTER, quotes

MILLION, SIZES, BOOKS = 1_000_000, (1000, 10_000, 100_000), 10
QUOTES, FIXINGS = quotes(ESTER, INDEX), index_fixings()
TICKS = random_ticks(QUOTES, 10 * BURST)
_PEER_TICKS = 5


def engine(count: int, books: int = BOOKS) -> Ours:
    return Ours(QUOTES, FIXINGS, swap_stream(count, books), left_out=["parameters"])


def medians(works: Sequence[Callable[[Any], Any]], inputs: Sequence[Any]) -> list[float]:
    """Each work's milliseconds. They take turns by bursts, and the first burst warms them up."""
    found: list[list[float]] = [[] for _ in works]
    for first in range(0, len(inputs), BURST):
        for own, work in zip(found, works, strict=True):
            own += [timed(work, each)[0] for each in inputs[first : first + BURST]]
    return [statistics.median(own[BURST:]) for own in found]


def book(ours: Ours, trade: dict[str, Any]) -> None:
    """To its book's new value and ladder, encoded."""
    ours.engine.intake.accept(ours.booking(trade), NOW)
    ours.engine.cycle(NOW)


def check_million(ours: Ours) -> None:
    sample, ledger = list(islice(swap_stream(MILLION, BOOKS), 0, 5000, BOOKS)), ours.engine.ledger
    columns = ledger.prices("book-0")
    values = dict(zip(columns.id, columns.pv, strict=True))
    peer = Peer(QUOTES, FIXINGS, sample)
    for trade, swap in zip(sample, peer.books["book-0"], strict=True):
        agree(values[trade["id"]] or 0.0, swap.NPV(), AGREEMENT * trade["notional"])
    agree(ledger.reports["book-0"].pv["EUR"], math.fsum(filter(None, columns.pv)), AGREEMENT * 1e8)


def against_quantlib(count: int) -> tuple[Ours, float, float, float]:
    """With the ratio of loading, QuantLib's milliseconds for a tick, and ours for the same ticks."""
    swaps = simulated_swaps(count, BOOKS)
    our_load, ours = timed(Ours, QUOTES, FIXINGS, swaps, None, ["parameters"])
    peer_load, peer = timed(Peer, QUOTES, FIXINGS, swaps)
    theirs, mine = [], []
    for first in range(0, _PEER_TICKS * BURST, BURST):
        burst: list[Tick] = TICKS[first : first + BURST]
        mine += [timed(ours.take, tick)[0] for tick in burst]
        for key, value in burst[:-1]:
            peer.market.quotes[key].setValue(value)
        peer.take(burst[-2])
        took, expected = timed(peer.take, burst[-1])
        theirs.append(took)
        for name, pv in expected.items():
            agree(ours.engine.ledger.reports[name].pv["EUR"], pv, AGREEMENT * 1e6 * count / BOOKS)
    return ours, peer_load / our_load, statistics.median(theirs), statistics.median(mine)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="write the cost of a tick against the book's size, as SVG")
    plot = parser.parse_args().plot
    print(VERSIONS)
    loading, million = timed(engine, MILLION)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    check_million(million)
    engines, load_ratios, theirs, mine = zip(*map(against_quantlib, SIZES), strict=True)
    engines += (million,)
    few, many = engines[1], engine(10_000, 1000)
    *ticks, of_many = medians([each.take for each in (*engines, many)], TICKS)
    growth = [sum(len(each.value or b"") for each in ours.take(TICKS[0])) for ours in (few, many)]
    fresh = [each | {"id": f"N{each['id']}"} for each in simulated_swaps(10_000 + len(TICKS), BOOKS)[10_000:]]
    changes = fresh, [each | {"rate": 0.02} for each in simulated_swaps(len(TICKS), BOOKS)]
    booked, amended = (medians([partial(book, each) for each in engines], trades) for trades in changes)

    print(f"\n{'Swaps':>10}{'Tick, ms':>10}{'QuantLib':>10}{'Booking':>10}{'Amending':>10}")
    for row in zip((*SIZES, MILLION), ticks, (*theirs, math.nan), booked, amended, strict=True):
        print(f"{row[0]:10,}" + "".join(f"{each:10.2f}" for each in row[1:]))
    print(f"A million load in {loading / 1000:.0f} s. A tick of 1,000 books takes {of_many:.1f} ms.\n")
    print_target("100,000 swaps: QuantLib's values over our tick", theirs[2] / mine[2], 1000, "times")
    print_target("100,000 swaps: a tick over that of 10,000", ticks[2] / ticks[1], 2.5, "times", at_most=True)
    print_target(
        "1,000,000 swaps: a tick over that of 100,000", ticks[3] / ticks[2], 1.5, "times", at_most=True
    )
    print_target("1,000,000 swaps: the process's peak memory", memory / 1e9, 3, "GB", at_most=True)
    output = round(growth[1] / growth[0])
    print_target(
        "1,000 books over 10, against the output's growth", of_many / ticks[1], output, "times", at_most=True
    )
    print_target("Loading 100,000 swaps: QuantLib over ours", load_ratios[2], 3, "times")
    print_target("Booking or amending, at the worst size", max(*booked, *amended), 1, "ms", at_most=True)
    if plot:
        series = {"QuantLib, values alone": theirs, "Tickcurve, values and ladders, encoded": ticks}
        plot.write_text(log_chart("Swaps in 10 books", "Milliseconds a tick", (*SIZES, MILLION), series))


if __name__ == "__main__":
    main()
