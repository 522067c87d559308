"""The scenarios as jobs for a pool of one worker, which keeps the books from one job to the next."""

from functools import cache, partial
from typing import Any

from streamer.clock import now_ms
from streamer.engine.engine import Engine
from streamer.engine.graph.slow_lane import Job
from streamer.engine.outputs.scenario_lane import Request
from streamer.engine.shadow import Shadow

_shadow = cache(Shadow)  # the worker's own


def _value(request: Request) -> Any:
    return _shadow().value(request)


class ScenarioJobs:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def take_job(self) -> Job | None:
        engine = self._engine
        if request := engine.take_scenarios(now_ms()):
            return Job(
                "scenarios", "scenarios", partial(_value, request), engine.origin, engine.stats.timer()
            )
        return None

    def finish_job(self, job: Job, result: Any, now: int, lost: bool = False) -> None:
        self._engine.stats.ran(job.kind, job.began, not isinstance(result, dict))
        self._engine.outbox.scenarios.finish(result, now)
