"""The nodes of one name's models of default. They read its hazard curve, and no book reads them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from core.credit.hazard_curve import HazardCurve
from core.default_models.affine import affine_report
from core.default_models.comparison import Report
from core.default_models.ratings import rating_report
from core.default_models.structural import Form, structural_report
from core.errors import Failure
from core.market.credit_terms import NameSettings
from core.market.default_terms import Transitions
from streamer.engine.graph.node import Published, SlowNode
from streamer.messages.outputs import Fit


class DefaultModelNode(SlowNode[Report]):
    kind = "default_model"

    def __init__(self, curve: str, model: str, work: Callable[[HazardCurve], Report]) -> None:
        self.name = f"{curve}-{model}"
        self.upstream = (curve,)
        self._model = model
        self._work = work

    def job(
        self, upstream: Mapping[str, HazardCurve], previous: Report | None
    ) -> Callable[[], Report] | Failure:
        if not upstream:
            return Failure(f"there is no hazard curve {self.upstream[0]}")
        return partial(self._work, upstream[self.upstream[0]])

    def keeps(self, result: Report) -> bool:
        return True

    def publish(self, result: Report | None) -> list[Published]:
        values, keys, spreads, errors = result or Report({})
        fit = Fit(max(map(abs, errors), default=None), keys, list(spreads), list(errors))
        return [Published(self.name, self.kind, {"model": self._model, **values}, fit, [])]


def default_model_nodes(
    curve: str, own: NameSettings, transitions: Transitions | None
) -> Iterator[DefaultModelNode]:
    if own.affine:
        yield DefaultModelNode(curve, "affine-jumps", partial(affine_report, settings=own.affine))
    if firm := own.merton:
        forms: list[Form] = ["merton", "first-passage"]
        if firm.jump_intensity:
            forms.append("merton-jumps")
        for form in forms:
            yield DefaultModelNode(curve, form, partial(structural_report, settings=firm, form=form))
    if own.rating is not None and transitions:
        yield DefaultModelNode(
            curve, "rating", partial(rating_report, rating=own.rating, transitions=transitions)
        )
