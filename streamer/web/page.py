"""The page's HTML. Without JavaScript it is a table of this instance's books, which reloads itself."""

from collections.abc import Iterator
from functools import cache
from heapq import nsmallest
from html import escape
from importlib.resources import files
from string import Template

from core.dates.days import to_date
from streamer.engine.engine import Engine
from streamer.messages.status import status_of
from streamer.web.monitor import Monitor

_BOOKS_SHOWN = 200
_REASONS_SHOWN = 3
_SIMULATED = '<span class="badge simulated">Simulated market and books</span>'


def render(monitor: Monitor, simulated: bool) -> str:
    engine = monitor.engine
    if engine is None:
        summary, rows = f"Not ready: {escape(monitor.condition)}.", ""
    else:
        books, rows = len(engine.ledger.reports), "\n".join(_rows(engine))
        summary = (
            f"Valuation date {to_date(engine.market.today)}. {min(books, _BOOKS_SHOWN)} of {books} books."
        )
        if len(monitor.owned) < monitor.shards:
            summary += f" This instance has {len(monitor.owned)} of the {monitor.shards} shards."
    return _template().substitute(summary=summary, rows=rows, badge=_SIMULATED if simulated else "")


@cache
def _template() -> Template:
    return Template((files(__package__) / "page.html").read_text(encoding="utf-8"))


def _rows(engine: Engine) -> Iterator[str]:
    for name in nsmallest(_BOOKS_SHOWN, engine.ledger.reports):
        report = engine.ledger.reports[name]
        status = status_of(report.reasons, report.unpriced)
        reasons = [each.detail for each in report.reasons[:_REASONS_SHOWN]]
        figures = (report.pv, report.dv01, report.basis01)
        values = [(currency, *(f"{each[currency]:z,.2f}" for each in figures)) for currency in report.pv]
        for value in values or [("", "", "", "")]:
            cells = (name, *value, str(report.trades), status, "; ".join(reasons))
            yield f'<tr class="{status}">' + "".join(f"<td>{escape(cell)}" for cell in cells)
