"""One real market with its random books, and the ways in which the checks question it."""

from functools import cached_property

import msgspec

from streamer.config import parse_config
from streamer.engine.shadow import Shadow
from tests.desk.books import Dealer
from tests.desk.markets import MARKETS
from tests.support.desk import Desk

_TICKS_AT_ONCE = 5000
_CONFIG = "[slow_lane]\ndefault_models = []\n"
# Hull-White values the Bermudans. Its parameters are fixed, since a warm fit does not follow a small move.
_MODEL = "[models.{}-hull-white]\nbounds = {{ reversion = [0.03, 0.03], volatility = [0.008, 0.008] }}\n"


class Bench:
    """``desk`` holds the books on the market as it was quoted. No check may change it."""

    def __init__(self, name, seed):
        self.name, self.market, self.seed = name, MARKETS[name](), f"{name} {seed}"
        with_swaptions = {key.split("/")[2] for key in self.market.quotes if key.startswith("SWAPTION/")}
        models = "".join(map(_MODEL.format, sorted(with_swaptions & {"EUR", "USD", "GBP"})))
        self.config = _CONFIG + models + self.market.config
        self.conventions = parse_config(self.config).conventions
        self.desk = self.opened()
        self.trades = self.dealer().trades()
        self.desk.book(*self.trades).cycle()

    def has_kinks(self, book):
        """Whether it holds caps on the market whose quotes have noise added.

        A smile is linear between its nodes, and that noise makes each a sharp kink, on which a hedge sits.
        """
        return "perturbed" in self.name and book in ("cap", "floor", "collar")

    def dealer(self, purpose=""):
        return Dealer(self.market, self.desk, self.conventions, f"{self.seed} {purpose}")

    def opened(self, trades=(), config="", quotes=None):
        """A new desk, which works as ``price`` does."""
        desk = Desk(self.config + config, self.market.date, live=False)
        quotes = list((quotes or self.market.quotes).items())
        desk.fix(self.market.fixings)
        for first in range(0, len(quotes), _TICKS_AT_ONCE):
            desk.tick(dict(quotes[first : first + _TICKS_AT_ONCE]))
        desk.book(*trades).cycle()
        return desk

    @cached_property
    def quotes(self):
        """Those that were accepted, under the spelling that outputs use."""
        return dict(self.desk.engine.market.quotes.values)

    def scenarios(self, settings):
        """Each book's ``scenario`` message. ``settings`` holds each scenario's lines of TOML, by its name."""
        desk = self.opened(
            self.trades, "".join(f'[scenarios."{name}"]\n{lines}\n' for name, lines in settings.items())
        )
        shadow = Shadow()
        while request := desk.engine.take_scenarios(desk.now):
            desk.engine.outbox.scenarios.finish(shadow.value(request), desk.now)
        desk.cycle()
        return desk.scenarios

    def quoted_trade(self, currency, key, notional, book):
        """The trade that ``price --hedge-trades`` would write for a key, if it has one."""
        trade = self.desk.engine.ledger.hedge_trade(currency, key, notional)
        return trade and msgspec.to_builtins(trade) | {"id": f"{book} {key}"[-128:], "book": book}
