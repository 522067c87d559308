"""An instance's membership of the consumer group that hands out the shards.

It speaks the group protocol itself. aiokafka's consumer does not tell when its session has lapsed, swallows
errors in a rebalance, and never leaves as a static member, so that each stop would cost a session timeout.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

import msgspec
from aiokafka import AIOKafkaClient, errors
from aiokafka.client import CoordinationType
from aiokafka.coordinator.protocol import ConsumerProtocol
from aiokafka.protocol.group import HeartbeatRequest, JoinGroupRequest, LeaveGroupRequest, SyncGroupRequest

from core.errors import InputError
from streamer.kafka.cluster import BROKER_ERRORS, DEADLINE_SECONDS, Cluster, in_time
from streamer.kafka.identity import unique
from streamer.kafka.reader import TopicsChanged
from streamer.kafka.shards import assign
from streamer.kafka.topics import STATE_TOPIC

GROUP = "pricers"

_PROTOCOL = "tickcurve-1"
_HEARTBEAT_SECONDS = 0.25  # a rebalance waits for each member's next
_RETRY_SECONDS = 0.1
_LEAVE_SECONDS = 1.0
_FENCED_INSTANCE_ID = 82  # aiokafka has no class for it
_REJOIN = (errors.RebalanceInProgressError, errors.IllegalGenerationError, errors.UnknownMemberIdError)
# One broker of several is restarting, or the group has moved to another.
_MOVED = (
    errors.NotCoordinatorForGroupError,
    errors.GroupCoordinatorNotAvailableError,
    errors.GroupLoadInProgressError,
    errors.KafkaConnectionError,
    errors.NodeNotReadyError,
)

log = logging.getLogger(__name__)


class _NameTaken(errors.KafkaError):  # type: ignore[misc]
    pass


@dataclass(eq=False)
class Lease:
    """The shards of one generation. The broker gives them to no other member before ``until``."""

    shards: frozenset[int]
    generation: int
    until: float

    @property
    def holds(self) -> bool:
        return time.monotonic() < self.until


class Membership:
    """``lease`` is ``None`` during a rebalance. The shards are not given up while ``writing`` is held."""

    def __init__(self, client: AIOKafkaClient, prefix: str, name: str, shards: int, session: float) -> None:
        self.name = name
        self.lease: Lease | None = None
        self.writing = asyncio.Lock()
        self._client = client
        self._group = prefix + GROUP
        self._topic = prefix + STATE_TOPIC
        self._shards = shards
        self._session = session
        self._held: frozenset[int] = frozenset()
        self._member = ""
        self._coordinator: Any = None

    async def run(self) -> None:
        """Ends only by raising: when the broker fails, or has had no coordinator for too long."""
        heard = time.monotonic()
        while True:
            try:
                if (lease := self.lease) is None:
                    self.lease = await self._join()
                elif await self.confirm(lease):
                    await asyncio.sleep(_HEARTBEAT_SECONDS)
                heard = time.monotonic()
            except _MOVED:
                if time.monotonic() - heard > DEADLINE_SECONDS:
                    raise
                self._coordinator = None
                self._client.force_metadata_update()
                await asyncio.sleep(_RETRY_SECONDS)

    async def confirm(self, lease: Lease) -> bool:
        """Ask the broker whether the lease still stands, and so extend it."""
        asked = time.monotonic()
        try:
            request = HeartbeatRequest(self._group, lease.generation, self._member)
            await in_time(self._ask(request), "a heartbeat")
        except (*_REJOIN, _NameTaken):
            if self.lease is lease:
                self.lease = None
        else:
            lease.until = asked + self._session
        return self.lease is lease

    async def leave(self) -> None:
        """So that the others need not wait for the session to lapse."""
        if self._member and self._coordinator is not None:
            with suppress(*BROKER_ERRORS):
                async with asyncio.timeout(_LEAVE_SECONDS):
                    await self._ask(LeaveGroupRequest(self._group, self._member))

    async def _join(self) -> Lease | None:
        async with self.writing:
            own = ConsumerProtocol.METADATA(
                0, [self._topic], msgspec.json.encode(sorted(self._held))
            ).encode()
        session, kind = round(1000 * self._session), ConsumerProtocol.PROTOCOL_TYPE
        try:
            joined = await self._ask(
                JoinGroupRequest(
                    self._group, session, 2 * session, self._member, self.name, kind, [(_PROTOCOL, own)]
                )
            )
            shares = self._shares(joined.members) if joined.leader_id == self._member else []
            asked = time.monotonic()
            synced = await self._ask(
                SyncGroupRequest(self._group, joined.generation_id, self._member, self.name, shares)
            )
        except errors.UnknownMemberIdError:
            self._member, self._held = "", frozenset()
        except (*_REJOIN, errors.MemberIdRequired):
            pass
        except _NameTaken:
            log.warning(
                "another instance has this one's name; give each its own --instance",
                extra={"instance": self.name},
            )
            self._member, self._held, self.name = "", frozenset(), unique(self.name)
        except errors.InvalidSessionTimeoutError:
            raise InputError(
                f"kafka.session_timeout_seconds: the broker refuses {self._session:g}. "
                "See its group.min.session.timeout.ms and group.max.session.timeout.ms"
            ) from None
        else:
            share = synced.member_assignment and ConsumerProtocol.ASSIGNMENT.decode(synced.member_assignment)
            if not share or share.user_data != b"%d" % self._shards:
                raise TopicsChanged("the instances do not yet agree on the number of shards")
            self._held = frozenset(each.partition for each in share.partitions())
            return Lease(self._held, joined.generation_id, asked + self._session)
        return None

    def _shares(self, members: list[tuple[Any, ...]]) -> list[tuple[str, bytes]]:
        held = {
            member: msgspec.json.decode(ConsumerProtocol.METADATA.decode(data).user_data, type=list[int])
            for member, *_, data in members
        }
        return [
            (member, ConsumerProtocol.ASSIGNMENT(0, [(self._topic, share)], b"%d" % self._shards).encode())
            for member, share in (assign(held, self._shards) if held else {}).items()
        ]

    async def _ask(self, request: object) -> Any:
        if self._coordinator is None:
            found: Awaitable[Any] = self._client.coordinator_lookup(CoordinationType.GROUP, self._group)
            self._coordinator = await in_time(found, "finding the group's coordinator")
        response = await self._client.send(self._coordinator, request)
        self._member = getattr(response, "member_id", "") or self._member
        if code := response.error_code:
            error = _NameTaken if code == _FENCED_INSTANCE_ID else errors.for_code(code)
            raise error(self._group)
        return response


@asynccontextmanager
async def membership(cluster: Cluster, name: str, shards: int, session: float) -> AsyncIterator[Membership]:
    """The caller runs it. A join can take as long as the slowest member does to notice the rebalance."""
    async with cluster.client(2 * session + DEADLINE_SECONDS) as client:
        member = Membership(client, cluster.prefix, name, shards, session)
        try:
            yield member
        finally:
            await member.leave()
