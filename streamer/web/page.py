"""A read-only page of the books, which reloads itself each second."""

from collections.abc import Iterator
from heapq import nsmallest
from html import escape

from core.dates.days import to_date
from streamer.engine.engine import Engine
from streamer.messages.outputs import status_of
from streamer.web.monitor import Monitor

_BOOKS_SHOWN = 200
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="1"><title>Tickcurve</title>
<style>
:root {{ color-scheme: light dark; font: 15px system-ui, sans-serif }}
td, th {{ padding: .3em 1em; text-align: left }}
:is(td, th):is(:nth-child(3), :nth-child(4), :nth-child(5)) {{ text-align: right }}
td {{ border-top: 1px solid #8884; font-variant-numeric: tabular-nums }}
.degraded, .partial {{ background: #f903 }}
</style>
<h1>Tickcurve</h1>
<p>{summary} <a href="metrics">Metrics</a></p>
<table><tr><th>Book<th>Currency<th>PV<th>DV01<th>Trades<th>Status<th>Reasons
{rows}
</table></html>
"""


def render(monitor: Monitor) -> str:
    engine = monitor.engine
    if engine is None:
        return _PAGE.format(summary=f"Not ready: {escape(monitor.condition)}.", rows="")
    books = len(engine.ledger.reports)
    summary = f"Valuation date {to_date(engine.market.today)}. {min(books, _BOOKS_SHOWN)} of {books} books."
    if len(monitor.owned) < monitor.shards:
        summary += f" This instance has {len(monitor.owned)} of the {monitor.shards} shards."
    return _PAGE.format(summary=summary, rows="\n".join(_rows(engine)))


def _rows(engine: Engine) -> Iterator[str]:
    for name in nsmallest(_BOOKS_SHOWN, engine.ledger.reports):
        report = engine.ledger.reports[name]
        status, reasons = status_of(report.reasons, report.unpriced), [each.detail for each in report.reasons]
        values = [(each, f"{pv:,.2f}", f"{report.dv01[each]:,.2f}") for each, pv in report.pv.items()]
        for value in values or [("", "", "")]:
            cells = (name, *value, str(report.trades), status, "; ".join(reasons))
            yield f'<tr class="{status}">' + "".join(f"<td>{escape(cell)}" for cell in cells)
