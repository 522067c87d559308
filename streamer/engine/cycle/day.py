"""Leads the books through the steps by which their P&L is explained: a cycle, a date roll, a takeover."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec import structs

from core.dates.days import to_day
from streamer.engine.books.ledger import Ledger
from streamer.engine.books.pnl import Account, Moves, in_ladder_units
from streamer.engine.cycle.revaluer import Revaluer
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.stages import STAGES
from streamer.engine.market.inputs import Market
from streamer.engine.market.snapshots import excursion, put, snapshot
from streamer.messages.checkpoint import Cause, SavedAccount, Snapshot
from streamer.messages.times import iso_time

Work = Iterator[None]  # it pauses after each bounded share
Resumed = tuple[Snapshot, Callable[[str], bool], dict[str, SavedAccount]]  # with the books that it speaks for


class Day:
    """``marks`` are the quotes that the books' values rest on: those of a failing object stay as they were.

    ``changed`` gathers the books with new numbers; the caller clears it. While a step pauses after a
    stage, ``early`` holds the books that this has completed.
    """

    def __init__(self, market: Market, graph: Graph, ledger: Ledger, revaluer: Revaluer) -> None:
        self.changed: set[str] = set()
        self.early: set[str] = set()
        self.accounts: dict[str, Account] = {}
        self.marks: dict[str, float] = {}
        self.day = 0
        self._market = market
        self._graph = graph
        self._ledger = ledger
        self._revaluer = revaluer
        self._since = ""
        self._resumed: list[Resumed] = []
        self._opening = True
        self._keeping = True
        self._moved: set[str] = set()
        self._cause: Cause = "unexplained"

    def stop(self) -> None:
        self.accounts, self._keeping = {}, False

    def resume(self, saved: Sequence[Resumed]) -> None:
        """Go on from what earlier owners saved. The P&L of a book that none speaks for begins now."""
        self._resumed = sorted(saved, key=lambda each: each[0].date)
        self.accounts, self.day, self._keeping, self._opening = {}, 0, True, True

    def note(self) -> None:
        """Call it before the market forgets what has changed."""
        market = self._market
        self._moved.update(market.quotes.moved)
        if market.redefaulted:
            self._cause = "credit"
        elif market.refixed and self._cause == "unexplained":
            self._cause = "rates"

    def expect(self, cause: Cause) -> None:
        """Give this cause what the quotes' moves leave of the next step."""
        self._cause = cause

    def advance(self, now: int, rates_first: bool) -> Work:
        """Only an ordinary cycle takes ``rates_first``: not a day's first, and not an owner's."""
        market, today = self._market, self._market.day_at(now)
        rates_first &= self.day == today and not self._opening
        if self._resumed or (self.accounts and self.day != today):
            resumed, self._resumed = self._resumed, []
            for account in self.accounts.values():
                account.rebooked.clear()
            days = [today, self.day or today, *(to_day(each[0].date) for each in resumed)]
            with excursion(market, min(days)):
                actual = snapshot(market, min(days), market.quotes.values)
                for each in resumed:
                    yield from self._take_up(*each, actual, now)
                if self.accounts and self.day != today:
                    yield from self._roll(today, actual, now)
        if self.day != today or not self._since:
            self.day, self._since = today, iso_time(now)
        yield from self._step(now, rates_first=rates_first)
        if self._opening and self._keeping:
            for name in self._ledger.reports.keys() - self.accounts.keys():
                self.accounts[name] = Account.opened(iso_time(now), self._ledger.reports[name])
            self._opening = False

    def _take_up(
        self,
        taken: Snapshot,
        covers: Callable[[str], bool],
        saved: dict[str, SavedAccount],
        actual: Snapshot,
        now: int,
    ) -> Work:
        """On the market of that moment, a book's value can only have changed through its trades."""
        if self.accounts and self.day != to_day(taken.date):
            yield from self._roll(to_day(taken.date), actual, now)
        self.day, self._since = (
            to_day(taken.date),
            min((each.since for each in saved.values()), default=iso_time(now)),
        )
        yield from self._visit(taken, self.day, now)
        reports = self._ledger.reports
        for name in filter(covers, {*saved, *reports}):
            account = Account.loaded(saved[name]) if name in saved else Account.empty(self._since)
            account.step(reports.get(name), {}, "trades")
            self.accounts[name] = account

    def _roll(self, day: int, actual: Snapshot, now: int) -> Work:
        """The close is the new day's open, valued on the old date. What is dated later is the new day's."""
        market, ledger, before = self._market, self._ledger, self.day
        close = structs.replace(
            actual,
            quotes=dict(market.quotes.open if day == market.open_day else self.marks),
            fixings=[each for each in actual.fixings if to_day(each[1]) < day],
            defaults={name: each for name, each in actual.defaults.items() if to_day(each.date) <= before},
        )
        yield from self._visit(close, before, now)
        self.day, self._since, old = day, iso_time(now), self.accounts
        self.accounts = {
            name: Account.opened(self._since, each) for name, each in ledger.reports.items() if name in old
        }
        if day < before:
            self.accounts, self._opening = {}, True
            return
        for name, account in self.accounts.items():
            # Trades that changed while nobody looked count for the new day, so that they are seen at all.
            for currency, amount in old[name].rebooked.items():
                account.add(currency, "trades", amount)
        for currency, due in ledger.cash_due(day):
            for name in due.keys() & self.accounts.keys():
                self.accounts[name].add(currency, "cash", due[name])
            yield None
        yield from self._visit(close, day, now, "carry")

    def _visit(self, taken: Snapshot, day: int, now: int, cause: Cause | None = None) -> Work:
        put(self._market, taken)
        self._market.pinned_day = day
        yield from self._step(now, cause)

    def _step(self, now: int, cause: Cause | None = None, rates_first: bool = False) -> Work:
        self.note()
        self._revaluer.notice(now)
        done: set[str] = set()
        for stage in STAGES if rates_first else ():
            if early := (yield from self._revaluer.reach(stage, now)):
                self._explain(early, done, self._moves(self._free()), self._cause)
                self._ledger.booked -= early
                self.early, done = early, done | early
                yield None
                self.early = set()
        changed = yield from self._revaluer.finish(now)
        self._explain(changed, done, self._moves(free := self._free()), cause or self._cause)
        self.changed |= changed
        self._mark(free)
        self._cause, self._ledger.booked = "unexplained", set()

    def _explain(self, names: set[str], done: set[str], moves: Moves, cause: Cause) -> None:
        """Those that are ``done`` have had the moves booked at an earlier stage."""
        reports, booked = self._ledger.reports, self._ledger.booked
        for name in names if self._keeping else ():
            if name not in self.accounts and not self._opening:
                self.accounts[name] = Account.empty(self._since)
            if account := self.accounts.get(name):
                own = {} if name in done else moves
                account.step(reports.get(name), own, "trades" if name in booked else cause)

    def _free(self) -> list[str]:
        """The quotes that have moved, and that no failing object holds back."""
        return sorted(self._moved.difference(self._stuck())) if self._moved else []

    def _moves(self, texts: list[str]) -> Moves:
        store, moves = self._market.quotes, {}
        for text in texts:
            old, new = self.marks.get(text), store.values.get(text)
            if old is not None and new is not None and old != new:
                moves[text] = in_ladder_units(store.keys[text], old, new, self.day)
        return moves

    def _mark(self, texts: list[str]) -> None:
        for text in texts:
            self.marks.pop(text, None)
            if (value := self._market.quotes.values.get(text)) is not None:
                self.marks[text] = value
        self._moved.difference_update(texts)

    def _stuck(self) -> Iterable[str]:
        return (
            key for state in self._graph.states.values() if state.good_quotes for key in state.node.quotes
        )
