"""A new family of models is a node and a planner: the engine has no branch for it."""

import pytest

from streamer.engine.graph.node import Node, Published
from streamer.messages.outputs import Fit
from tests.support.desk import MORNING, Desk, codes
from tests.support.markets import ESTER, quotes

KEY = "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y"


class History(Node):
    """Remembers one quote every minute, and reads the curve."""

    name = node = "history"
    kind = "test"
    upstream = (ESTER,)
    grid_ms = 60_000

    def __init__(self):
        self.samplers, self.seen, self.broken = [self], [], False

    def plan(self, market, graph):
        if new := self.name not in graph.states:
            graph.install(self.name, [self])
        return new

    def observe(self, time, quotes):
        self.seen.append([time - MORNING, quotes.get(KEY)])

    def save(self):
        return self.seen

    def load(self, saved):
        self.seen = saved

    def compute(self, quotes, upstream, previous):
        if self.broken:
            raise ZeroDivisionError
        return {"seen": list(self.seen), "has_curve": ESTER in upstream}

    def publish(self, result):
        return [Published(self.name, self.kind, result, Fit(None), [])]


@pytest.mark.parametrize("ticks_per_cycle", [1, 2, 5])
def test_samples_do_not_depend_on_how_ticks_fall_into_cycles(ticks_per_cycle):
    desk = Desk(planners=[History()]).tick(quotes(ESTER) | {KEY: 0.02})
    for count, (second, value) in enumerate(
        [(10, 0.021), (50, 0.022), (70, 0.023), (120, 0.024), (130, 0.025)], 1
    ):
        desk.now = MORNING + 1000 * second
        desk.tick({KEY: value})
        if count % ticks_per_cycle == 0:
            desk.cycle()
    desk.cycle()
    assert desk.parameters["history"]["values"] == {
        "seen": [[0, 0.02], [60_000, 0.022], [120_000, 0.024]],
        "has_curve": True,
    }


def test_a_node_that_raises_is_marked_and_stops_no_other():
    history = History()
    desk = Desk(planners=[history]).tick(quotes(ESTER))
    desk.cycle()
    history.broken = True
    desk.tick({KEY: 0.027}).cycle()
    assert (codes(desk.parameters["history"]), codes(desk.parameters[ESTER])) == (["fit_failed"], [])
    assert desk.engine.stats.node_failures == {"test": 1, "curve": 0}
