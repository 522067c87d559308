import asyncio

import pytest
from confluent_kafka.admin import NewTopic

from streamer.kafka.cluster import BATCH_BYTES, Cluster
from streamer.kafka.writer import Writer
from streamer.messages.records import OutputRecord

pytestmark = pytest.mark.broker


def test_records_of_many_batches_keep_their_order_in_the_partitions_that_another_client_chooses(site):
    admin = site.admin()
    for made in admin.create_topics(
        [NewTopic(site.prefix + each, 3) for each in ("ours", "theirs")]
    ).values():
        made.result()
    sizes = (10, BATCH_BYTES // 3, BATCH_BYTES + 1)
    pairs = [(f"book-{each % 7}", b"%d" % each + b" " * sizes[each % 3]) for each in range(15)]
    pairs.append(("book-1", None))

    async def write():
        async with Cluster(site.bootstrap, site.prefix).producer() as producer:
            await Writer(producer, site.prefix).write(OutputRecord("ours", *each) for each in pairs)

    def placed(topic):
        return {(each.partition(), each.offset()): (each.key(), each.value()) for each in site.records(topic)}

    asyncio.run(write())
    site.send("theirs", *pairs, partitioner="murmur2")
    assert len(placed("ours")) == len(pairs)
    assert placed("ours") == placed("theirs")
