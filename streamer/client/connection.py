"""Where a client connects, and its error when it cannot."""

import os
from dataclasses import fields
from typing import Any

from aiokafka import AIOKafkaClient
from aiokafka.errors import KafkaConnectionError

from core.errors import InputError, described, shown
from streamer.config import check_prefix
from streamer.kafka.cluster import Cluster
from streamer.kafka.security import Security
from streamer.settings import KafkaSettings

DEFAULT_TIMEOUT = 30.0  # seconds; a broker restarts within it

_DEFAULT_BOOTSTRAP = "127.0.0.1:9092"


class BrokerError(ConnectionError):
    """The broker is absent or too slow, refuses the work, or holds what this release cannot read."""


class TopicMissing(BrokerError):
    """Not for good: a service that is starting creates its topics."""


def cluster_for(bootstrap: str | None, prefix: str | None, security: Security | None) -> Cluster:
    """What is not given comes from the variables that the commands read, and else is their default."""
    if bootstrap is None:
        bootstrap = os.environ.get("TICKCURVE_BOOTSTRAP") or _DEFAULT_BOOTSTRAP
    if prefix is None:
        prefix = os.environ.get("TICKCURVE_PREFIX") or KafkaSettings().prefix
    if security is None:
        given: dict[str, Any] = {
            each.name: os.environ.get(f"TICKCURVE_{each.name.upper()}") or None for each in fields(Security)
        }
        security = Security(**given)
    security.settings()  # a file that cannot be used is the caller's mistake, and no outage
    return Cluster(bootstrap, check_prefix(prefix), security)


def check_timeout(timeout: float | None) -> None:
    if timeout is not None and not timeout > 0:
        raise InputError(f"timeout is {shown(timeout)}; give seconds above 0, or None to wait for ever")


def given_up(cluster: Cluster, what: str, cause: Exception) -> BrokerError:
    absent = isinstance(cause, KafkaConnectionError | TimeoutError)
    cure = "; check that it runs, and that this is its address" if absent else ""
    return BrokerError(f"cannot {what} at the broker {cluster.bootstrap}: {_in_words(cause)}{cure}")


def waiting(cluster: Cluster, cause: Exception) -> str:
    return f"waiting for the broker at {cluster.bootstrap}: {_in_words(cause)}"


def _in_words(error: Exception) -> str:
    """aiokafka's text for this one is the ``repr`` of its list of addresses."""
    return "it takes no connection" if isinstance(error, KafkaConnectionError) else described(error)


def forbid_auto_creation(client: AIOKafkaClient) -> None:
    """A broker may create, uncompacted, any topic that it is asked about by name, and aiokafka allows it.

    A client that tracks no topic asks about all of them, which creates none.
    """
    client.add_topic = client.set_topics = lambda _: client.force_metadata_update()
