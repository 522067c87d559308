"""Passes the lead's fits to the other instances, so that every book uses the published parameters."""

from core.errors import Failure
from core.models.calibration import ModelFit
from streamer.engine.books.watches import ModelledTrades
from streamer.engine.graph.evaluation import Graph, Origin
from streamer.engine.graph.slow_lane import SlowLane
from streamer.engine.volatility.model_node import ModelNode, SharedFit


class SharedFits:
    """``adopted`` holds the lead's, by model, as the state topic has them."""

    def __init__(self, graph: Graph, slow: SlowLane, trades: ModelledTrades) -> None:
        self.adopted: dict[str, SharedFit] = {}
        self._graph = graph
        self._slow = slow
        self._trades = trades

    def offered(self) -> dict[str, SharedFit]:
        """As the lead: its fits of the models that any trade names. One with no result has no parameters."""
        fits = {}
        for name, count in self._trades.named.items():
            if count and (state := self._graph.states.get(name)) and (state.result or state.failure):
                doubts = tuple(each.detail for each in state.reasons if each.detail.startswith(f"{name}: "))
                if isinstance(fit := state.result, ModelFit):
                    fits[name] = SharedFit(fit.parameters, fit.error, fit.market, doubts)
                else:
                    fits[name] = SharedFit({}, 0.0, 0.0, (str(state.failure),))
            elif count and name in self.adopted:  # the last lead's stands until this one has its own
                fits[name] = self.adopted[name]
        return fits

    def follow(self, needed: set[str], origin: Origin) -> set[str]:
        """As another: take the lead's new fits. Returns the nodes of ``needed`` that are its own to run."""
        own = set(needed)
        for name in needed:
            if not isinstance(node := (state := self._graph.states[name]).node, ModelNode):
                continue
            own.remove(name)
            fit = self.adopted.get(name)
            if fit and list(fit.parameters) == [each.name for each in node.model.parameters]:
                if fit != state.result:
                    self._graph.deliver(name, fit, origin, origin.time)
                    self._slow.starts[name] = node.start_of(fit)
                continue
            cause = fit.doubts[0] if fit and not fit.parameters else "the lead instance has not fitted it yet"
            if state.failure != cause:
                self._graph.deliver(name, Failure(cause), origin, origin.time)
        return own
