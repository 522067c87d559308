"""The service as a process, and another Kafka client (confluent-kafka) that talks to it."""

import json
import signal
import subprocess
import time
import uuid
from contextlib import ExitStack
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient
from prometheus_client.parser import text_string_to_metric_families

from streamer.demo.process import free_port
from tests.support.commands import COMMAND
from tests.support.schemas import abridged, validator

PATIENCE = 60  # seconds; only a test that fails waits this long
_OUTPUTS = ("books", "hedges", "prices", "parameters", "rejects")


def eventually(look):
    """The first true result."""
    until = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < until, "it did not happen in time"
        time.sleep(0.02)
    return found


def get(url):
    try:
        with build_opener(ProxyHandler({})).open(url, timeout=PATIENCE) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def samples(text):
    """Metrics by name without the prefix, and then label values in the order of the labels' names."""
    return {
        (
            each.name.removeprefix("tickcurve_"),
            *(value for _, value in sorted(each.labels.items())),
        ): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }


class Process:
    def __init__(self, folder, *arguments):
        self.output, self.log = (folder / f"{uuid.uuid4().hex}.{name}" for name in ("out", "err"))
        with self.output.open("w") as output, self.log.open("w") as log:
            self.process = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=output, stderr=log)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def logged(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]


class Service(Process):
    def __init__(self, folder, *arguments):
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        super().__init__(folder, "serve", "--http", address, *arguments)

    def ready(self):
        assert self.process.poll() is None, self.log.read_text()
        return get(f"{self.url}/readyz")[0] == 200

    def shards(self):
        return {int(key[1]) for key, owned in self.metrics().items() if key[0] == "shard_owned" and owned}

    def metrics(self):
        return samples(get(f"{self.url}/metrics")[1])


class Subscriber:
    """Keeps the last message of each key, and checks each message against its schema and its key's order.

    ``records`` has the topic, the key and the message of all, with None for a tombstone.
    """

    def __init__(self, bootstrap, prefix, ordered=True, topics=_OUTPUTS):
        self.records, self.scenarios, self._ordered = [], {}, ordered
        self.books, self.hedges, self.prices, self.parameters, self.rejects = {}, {}, {}, {}, []
        self.history = []
        self._prefix = prefix
        self._consumer = Consumer(
            {
                "bootstrap.servers": bootstrap,
                "group.id": prefix,
                "enable.auto.commit": False,
                "fetch.wait.max.ms": 20,
                "log_level": 0,
            }
        )
        self._consumer.assign([TopicPartition(prefix + topic, 0, OFFSET_BEGINNING) for topic in topics])

    def until(self, condition):
        def look():
            for record in self._consumer.consume(1000, 0.02):
                if not record.error():
                    self._take(record)
            try:
                return condition()
            except LookupError:
                return False

        eventually(look)

    def close(self):
        self._consumer.close()

    def _take(self, record):
        topic, key = record.topic().removeprefix(self._prefix), (record.key() or b"").decode()
        state, message = getattr(self, topic), record.value() and json.loads(record.value())
        self.records.append((topic, key, message))
        if message is None:
            state.pop(key, None)
            return
        if self._ordered:
            validator(message["type"]).validate(abridged(message))
        self.history.append(message)
        if message["type"] == "reject":
            state.append(message)
            return
        if self._ordered and key in state:
            assert (message["epoch"], message["seq"]) > (state[key]["epoch"], state[key]["seq"])
        state[key] = message


class Site(ExitStack):
    """Topics of a test's own, and all that it starts on them."""

    def __init__(self, bootstrap, folder):
        super().__init__()
        self.bootstrap, self.folder, self.prefix = bootstrap, folder, f"test-{uuid.uuid4().hex[:12]}."
        self.options = ("--bootstrap", bootstrap, "--prefix", self.prefix)

    def start(self, *arguments, kind=Process):
        started = kind(self.folder, *arguments)
        self.callback(started.stop, signal.SIGKILL)
        return started

    def serve(self, *arguments, wait=True):
        service = self.start(*self.options, *arguments, kind=Service)
        if wait:
            eventually(service.ready)
        return service

    def publish(self, *arguments):
        return subprocess.run(
            [*COMMAND, "publish", *self.options, *map(str, arguments)],
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def config(self, text):
        path = self.folder / f"{uuid.uuid4().hex}.toml"
        path.write_text(text)
        return "--config", path

    def sibling(self):
        """Another site on the same broker."""
        other = Site(self.bootstrap, self.folder)
        other.callback(other.delete_topics)
        return other

    def saved(self, service):
        """Wait until the lead has a checkpoint of all that was sent."""
        for _ in range(2):  # the first may have been begun before the last input was read
            now = time.time()
            eventually(lambda now=now: service.metrics().get(("checkpoint_timestamp_seconds",), 0) > now)

    def records(self, topic):
        settings = {"group.id": self.prefix, "enable.partition.eof": True, "enable.auto.commit": False}
        consumer = Consumer({"bootstrap.servers": self.bootstrap, "log_level": 0, **settings})
        unread = set(consumer.list_topics(timeout=PATIENCE).topics[self.prefix + topic].partitions)
        consumer.assign([TopicPartition(self.prefix + topic, each, OFFSET_BEGINNING) for each in unread])
        while unread:
            record = consumer.poll(PATIENCE)
            if record.error():
                unread.discard(record.partition())
            else:
                yield record
        consumer.close()

    def stored(self, topic):
        """The last value of each partition and key that is not deleted."""
        last = {(each.partition(), each.key().decode()): each.value() for each in self.records(topic)}
        return {place: value for place, value in last.items() if value is not None}

    def subscribe(self, **options):
        """Without ``ordered``, it takes the late records of a deposed owner, and checks no schema."""
        subscriber = Subscriber(self.bootstrap, self.prefix, **options)
        self.callback(subscriber.close)
        return subscriber

    def send(self, topic, *records, **settings):
        """Each record is a key, a value and perhaps a partition."""
        producer = Producer({"bootstrap.servers": self.bootstrap, "log_level": 0, **settings})
        if transactional := "transactional.id" in settings:
            producer.init_transactions(PATIENCE)
            producer.begin_transaction()
        for key, value, *partition in records:
            producer.produce(
                self.prefix + topic,
                value if value is None or isinstance(value, bytes) else json.dumps(value),
                key,
                *partition,
            )
        assert producer.flush(PATIENCE) == 0
        if transactional:
            producer.commit_transaction(PATIENCE)

    def admin(self):
        return AdminClient({"bootstrap.servers": self.bootstrap, "log_level": 0})

    def delete_topics(self):
        admin = self.admin()
        own = [each for each in admin.list_topics(timeout=PATIENCE).topics if each.startswith(self.prefix)]
        for deleted in admin.delete_topics(own).values() if own else ():
            deleted.result()
