"""The engine: input records and a time go in, output records come out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import msgspec

from core.dates.days import to_date
from core.instruments.resolve import Resolver
from core.models.valued import Valued
from streamer.config import Config
from streamer.engine.books.ledger import Ledger
from streamer.engine.credit.planner import CreditPlanner
from streamer.engine.credit.tranche_history import TrancheHistory
from streamer.engine.cycle.backlog import Backlog
from streamer.engine.cycle.day import Day, Resumed, Work
from streamer.engine.cycle.revaluer import Planner, Revaluer
from streamer.engine.families.modelled import ModelledPlanner
from streamer.engine.families.objects import GraphObjects
from streamer.engine.families.planner import Site, family_planners
from streamer.engine.families.shared_fits import SharedFits
from streamer.engine.graph.evaluation import Graph, Origin
from streamer.engine.graph.evidence import Evidence
from streamer.engine.graph.node import Sampling
from streamer.engine.graph.slow_lane import Job, SlowLane
from streamer.engine.intake.records import Intake
from streamer.engine.market.inputs import MS_A_DAY, Market
from streamer.engine.outputs.outbox import Outbox
from streamer.engine.outputs.parameters_outbox import ParametersOutbox
from streamer.engine.outputs.scenario_lane import MarketCopy, Request, ScenarioLane
from streamer.engine.rates.open_curves import OpenCurves
from streamer.engine.rates.planner import RatesPlanner
from streamer.engine.stats import Stats
from streamer.engine.volatility.planner import VolatilityPlanner
from streamer.messages.events import valuation_day
from streamer.messages.outputs import Header, Offsets
from streamer.messages.records import OutputRecord
from streamer.messages.times import iso_time


class Engine:
    """``serve``, ``replay`` and ``price`` all drive this. Times are epoch milliseconds.

    Give records to ``intake.accept``, then call ``cycle``. Unless it is ``live``, quotes do not age,
    prices are not throttled and nothing is published twice, and slow jobs run inside the cycle. If it is,
    the driver takes them and gives their results to ``slow.finish``. ``planners`` adds families of nodes.
    The prices and parameters topics cost time, and can be ``left_out``.

    It publishes everything, unless it is told to ``stand_by`` or to ``take_over`` a share.
    """

    def __init__(
        self,
        config: Config,
        *,
        fixed_date: date | None = None,
        epoch: int = 0,
        live: bool = True,
        stats: Stats | None = None,
        planners: Sequence[Planner] = (),
        left_out: Collection[str] = (),
    ) -> None:
        resolver = Resolver(config.conventions, config.credit)
        rates = RatesPlanner(config, resolver)
        volatility = VolatilityPlanner(config, resolver, rates)
        self.market = Market(config.valuation, valuation_day(fixed_date) if fixed_date else None)
        self.history = TrancheHistory(config, self.market)
        credit = CreditPlanner(config, rates, self.history)
        planners = [rates, volatility, credit, *planners]
        self.convexity = rates.convexity
        self.stats = stats or Stats()
        self.graph = Graph(self.stats, ageing=live)
        self.slow = SlowLane(self.graph, self.stats, config.slow_lane.pause_seconds if live else 0.0)
        objects = self._objects = GraphObjects(self.graph, self.market, rates, self.slow)
        pause = config.output.parameters_seconds if live else 0.0
        self.evidence = Evidence(self.graph, self.market.quotes, pause, ageing=live)
        self.ledger = Ledger(rates, volatility, credit, self.graph, objects, self.evidence)
        site = Site(config, resolver, self.market, objects, rates, volatility, credit, self.ledger)
        self.ledger.annotators = families = family_planners(site)
        self.modelled = ModelledPlanner(site, self.graph, self.stats.timer)
        self.fits = SharedFits(self.graph, self.slow, self.ledger.modelled)
        families = [*families, self.modelled]
        self._samplers = [sampler for each in planners for sampler in each.samplers]
        self._samplers += [sampler for each in families for sampler in each.samplers]
        self.sampling = Sampling(self._samplers)
        self.intake = Intake(config, resolver, self.market, self.ledger, self.sampling, self.stats, live)
        self._revaluer = Revaluer(
            self.market,
            self.graph,
            self.ledger,
            self.evidence,
            planners,
            families,
            self.sampling,
            self.stats,
            self._run_inline,
        )
        self.day = Day(self.market, self.graph, self.ledger, self._revaluer)
        self._config, self._live = config, live
        self._work: Work | None = None
        self._backlog = Backlog()
        self.outbox = self._new_outbox()
        self.lead = self._publishing = True
        wanted = "parameters" not in left_out or any(each.convexity_model for each in config.curves.values())
        self._all_inline = wanted and not live
        self.inline = not live
        self.origin = Origin(0, 0, {})
        self._prefix = config.kafka.prefix
        self._left_out = left_out
        self._epoch = epoch

    def stand_by(self) -> None:
        """Keep up with the input, but publish nothing. The books stay compiled, as they may come back."""
        self.lead = self._publishing = False
        self.slow.abandon()
        self.day.stop()
        self.ledger.changes = None

    def take_over(
        self, epoch: int, lead: bool, outputs: Iterable[tuple[str, str]], pnl: Sequence[Resumed]
    ) -> None:
        """Publish the ledger's books afresh, and as the ``lead`` also parameters and rejects.

        ``outputs`` are the (topic, key) pairs that earlier owners left, and ``pnl`` what they saved.
        """
        self._epoch, self._backlog.seq, self.lead, self._publishing = epoch, 1, lead, True
        self.day.resume(pnl)
        self.outbox = self._new_outbox()
        self.outbox.adopt({*outputs, *(("books", name) for name in self.ledger.books())})

    def prepare(self, now: int) -> bool:
        """Do a bounded share of the next cycle's work, and say whether any was left to do.

        Calling this until it is false keeps the cycle short while many trades have to be compiled. No
        input may be taken in between.
        """
        self._work = self._work or self._advance(now)
        if next(self._work, False) is not None:
            self._work = None
        elif early := self.day.early:
            self._backlog.first |= early
            self.outbox.scenarios.touch(early)
        return self._work is not None

    @property
    def early(self) -> set[str]:
        """The rates-only books that are complete, where ``prepare`` has paused after a ``Stage``."""
        return self.day.early

    def take_early(self, now: int) -> list[OutputRecord]:
        """The records of the ``early`` books, under the coming cycle's ``seq``. It then leaves them out."""
        early, self.day.early = self.day.early, set()
        self._backlog.go_ahead(early)
        return list(self.outbox.only_books(early, self._header(now), now)) if self._publishing else []

    def cycle(self, now: int) -> list[OutputRecord]:
        """Recompute what depends on the input so far, and return what is to be published."""
        while self.prepare(now):
            pass
        (first, books), outbox = self._backlog.take(), self.outbox
        nodes, self._revaluer.nodes = self._revaluer.nodes, set()
        self.origin = Origin(self.market.today, now, self.inputs())
        if not self._publishing:
            return []
        header, parameters = self._header(now), self.lead and "parameters" not in self._left_out
        records = [
            *outbox.only_books(first, header, now),
            *outbox.books(books, header, now),
            *(outbox.parameters.records(nodes, header, now) if parameters else ()),
            *(() if "prices" in self._left_out else outbox.prices(header, now)),
            *outbox.scenarios.records(header, now),
            *outbox.rejects(self.intake.rejects.take(now) if self.lead else [], header),
        ]
        self._backlog.end_cycle(bool(records))
        return records

    def recall(self, day: int, quotes: Mapping[str, float]) -> None:
        """Show the samplers an earlier day's whole market. It moves no quote."""
        for sampler in self._samplers:
            sampler.observe(day * MS_A_DAY, quotes)

    def begin_day(self, day: int) -> None:
        """Move market time on, for ticks that have a date and no time. Call it before they are taken."""
        self.sampling.reach(day * MS_A_DAY, self.market.quotes.values)

    def take_job(self) -> Job | None:
        """A slow job on the market of the last cycle, if one is due. Call it before more input is taken."""
        if not self.graph.wanted:
            return None
        if self.lead:
            return self.slow.take(self.origin)
        return self.slow.take(self.origin, self.fits.follow(self.modelled.needed, self.origin))

    def finish_job(self, job: Job, result: Any, now: int, lost: bool = False) -> None:
        before = (state := self.graph.states.get(job.node)) and state.result
        if isinstance(before, Valued) and isinstance(result, Valued) and before.today != job.origin.day:
            self.day.expect("carry")
        self.slow.finish(job, result, now, lost)

    def take_scenarios(self, now: int) -> Request | None:
        """For a ``Shadow``, if they are due. Call it once the books are up to date; see ``ScenarioLane``."""
        market, lane = self.market, self.outbox.scenarios
        if not (self._publishing and lane.is_due(now)):
            return None
        copy = MarketCopy(
            market.today,
            dict(self.day.marks),
            dict(market.fixed),
            dict(market.defaults),
            dict(self.convexity.adopted),
            msgspec.to_builtins(self.sampling.save()),
            {name: self.slow.starts[name] for name in self.modelled.needed & self.slow.starts.keys()},
        )
        return lane.take(Origin(market.today, now, self.inputs()), copy)

    def inputs(self) -> Offsets:
        """The next unread offset, by full topic name and partition."""
        offsets: Offsets = {}
        for (topic, partition), offset in self.intake.offsets.items():
            offsets.setdefault(self._prefix + topic, {})[str(partition)] = offset
        return offsets

    def settle(self, now: int) -> None:
        """Bring the graph, and the ledger's view of it, up to date with the market."""
        self.day.note()
        self._revaluer.settle(now)

    def _advance(self, now: int) -> Work:
        while self.ledger.sort_some():
            yield None
        self.market.open_at(now)
        yield from self.day.advance(now, rates_first=self._live and self._publishing)
        changed, self.day.changed = self.day.changed, set()
        self._backlog.others |= changed
        self.outbox.scenarios.touch(changed)

    def _header(self, now: int) -> Header:
        return to_date(self.market.today), iso_time(now), self._epoch, self._backlog.seq, self.inputs()

    def _new_outbox(self) -> Outbox:
        config, live = self._config, self._live
        open_curves = OpenCurves(config, self.market, self.convexity, self._objects)
        parameters = ParametersOutbox(
            config.output, self.graph, self.slow, self.evidence, self.market.quotes, open_curves, live
        )
        scenarios = ScenarioLane(config, self.ledger, self.intake.versions, live)
        return Outbox(config.output, config.kafka.prefix, self.ledger, self.day, parameters, scenarios, live)

    def _run_inline(self, now: int) -> bool:
        if not self.inline:
            return False
        only = None if self._all_inline and not self.market.pinned_day else self.modelled.needed
        return self.slow.run_all(Origin(self.market.today, now, self.inputs()), only)
