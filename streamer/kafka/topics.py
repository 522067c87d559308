"""Creates the topics and shards that are missing. What exists is left as it is."""

import asyncio
import logging
from math import ceil

from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff, in_time
from streamer.messages.outputs import OUTPUT_TOPICS
from streamer.settings import KafkaSettings

STATE_TOPIC = "state"

_LASTING_INPUTS = ("trades", "events")
_USUAL_REPLICATION = 3
_USUAL_SHARDS = 6  # even shares for one, two, three or six instances
_HOUR_MS = 3_600_000
_REJECTS_RETENTION_HOURS = 168
# Kafka compacts and deletes only closed segments. Small ones keep short what a new subscriber has to read.
_SEGMENT_BYTES = 64 << 20
_COMPACTED_SEGMENT_MS = 600_000
_SEGMENTS_RETAINED = 8

log = logging.getLogger(__name__)


def topic_configs(settings: KafkaSettings) -> dict[str, dict[str, str]]:
    """Each topic's own settings, by its name without the prefix."""
    hours = settings.outputs_retention_hours
    return {
        **{name: {"cleanup.policy": "compact"} for name in _LASTING_INPUTS},
        STATE_TOPIC: _kept("compact"),
        **dict.fromkeys(OUTPUT_TOPICS, _kept("compact,delete" if hours else "compact", hours)),
        "quotes": _kept("delete", settings.quotes_retention_hours),
        "rejects": _kept("delete", _REJECTS_RETENTION_HOURS),
    }


def _kept(policy: str, hours: float | None = None) -> dict[str, str]:
    config = {"segment.bytes": _SEGMENT_BYTES, "segment.ms": _COMPACTED_SEGMENT_MS}
    if hours:
        config["retention.ms"] = ceil(hours * _HOUR_MS)
        share = ceil(config["retention.ms"] / _SEGMENTS_RETAINED)
        config["segment.ms"] = share if policy == "delete" else min(share, _COMPACTED_SEGMENT_MS)
    return {"cleanup.policy": policy, **{name: str(value) for name, value in config.items()}}


async def create_missing(cluster: Cluster, settings: KafkaSettings, scenarios: bool = False) -> None:
    """The scenarios topic only if it is wanted, so that no other service needs the right to create it."""
    async with cluster.admin() as admin:
        present = set(await in_time(admin.list_topics(), "listing the topics"))
        missing = {
            cluster.prefix + name: config
            for name, config in topic_configs(settings).items()
            if cluster.prefix + name not in present and (scenarios or name != "scenarios")
        }
        lasting = [cluster.prefix + name for name in _LASTING_INPUTS if cluster.prefix + name in present]
        await _warn_unless_compacted(admin, lasting)
        state = cluster.prefix + STATE_TOPIC
        if settings.shards and state in present:
            await _add_shards(admin, state, settings.shards)
        if not missing:
            return
        brokers = len((await in_time(admin.describe_cluster(), "describing the cluster"))["brokers"])
        replication = settings.replication or min(brokers, _USUAL_REPLICATION)
        topics = [
            NewTopic(
                name,
                (settings.shards or _USUAL_SHARDS) if name == state else 1,
                replication,
                topic_configs=config,
            )
            for name, config in missing.items()
        ]
        response = await in_time(admin.create_topics(topics), "creating topics")
        for name, code, *message in response.topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno):
                raise for_code(code)(f"the topic {name} cannot be created: {' '.join(map(str, message))}")
    log.info("created topics", extra={"topics": list(missing)})


async def _add_shards(admin: AIOKafkaAdminClient, topic: str, wanted: int) -> None:
    (described,) = await in_time(admin.describe_topics([topic]), "describing topics")
    if 0 < (count := len(described["partitions"])) < wanted:
        await in_time(admin.create_partitions({topic: NewPartitions(wanted)}), "adding shards")
        log.info("added shards", extra={"before": count, "shards": wanted})
    elif count > wanted:
        log.warning("kafka.shards is less than the shards that exist, which stay", extra={"shards": count})


async def _warn_unless_compacted(admin: AIOKafkaAdminClient, topics: list[str]) -> None:
    """A topic that a producer made by writing to it forgets its trades after a week."""
    wanted = [ConfigResource(ConfigResourceType.TOPIC, name, {"cleanup.policy": None}) for name in topics]
    for response in await in_time(admin.describe_configs(wanted), "describing topics") if wanted else ():
        for _, _, _, name, entries in response.resources:
            if any(key == "cleanup.policy" and "delete" in value for key, value, *_ in entries):
                log.warning(
                    "a topic deletes old records; set its cleanup.policy to compact", extra={"topic": name}
                )


async def prepare_topics(cluster: Cluster, settings: KafkaSettings, patience: float) -> None:
    """Create what is missing, trying for ``patience`` seconds to reach the broker."""
    loop = asyncio.get_running_loop()
    until = loop.time() + patience
    for delay in backoff():
        try:
            await create_missing(cluster, settings)
            return
        except BROKER_ERRORS:
            if loop.time() + delay > until:
                raise
        await asyncio.sleep(delay)
