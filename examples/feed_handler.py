"""A feed handler: turns a vendor's prices into Tickcurve's quotes. The vendor here is simulated.

It moves the 5 and 10 year swaps of eur-swaps/, so keep it away from the topics of a real market.

    python examples/feed_handler.py [MOVES]
"""

import asyncio
import random
import sys
from collections.abc import AsyncIterator

from streamer import Publisher

KEYS = {"EUR6M-5Y": "IR_SWAP/RATE/EUR/2D/6M/5Y", "EUR6M-10Y": "IR_SWAP/RATE/EUR/2D/6M/10Y"}
HALF_SPREAD = 0.002  # in percent, as the vendor quotes


async def simulated_vendor(moves: int) -> AsyncIterator[dict[str, tuple[float, float]]]:
    """Bids and asks in percent, by the vendor's tickers, five times a second."""
    mids = {"EUR6M-5Y": 2.79, "EUR6M-10Y": 2.94}
    for _ in range(moves):
        shift = random.gauss(0, 0.003)
        mids = {ticker: mid + shift for ticker, mid in mids.items()}
        yield {ticker: (mid - HALF_SPREAD, mid + HALF_SPREAD) for ticker, mid in mids.items()}
        await asyncio.sleep(0.2)


async def main(moves: int) -> None:
    async with Publisher() as publisher:
        async for prices in simulated_vendor(moves):
            # As one move, so that no book is valued with one rate new and the other old.
            quotes = {KEYS[ticker]: (bid / 100, ask / 100) for ticker, (bid, ask) in prices.items()}
            await publisher.send_move(quotes)
    print(f"Sent {moves} simulated moves")


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else 100))
