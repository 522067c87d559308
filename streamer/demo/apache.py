"""Apache Kafka as one KRaft node, fetched from Maven Central into the user's cache."""

import base64
import os
import shutil
import subprocess
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError
from streamer.demo.process import LOOPBACK, free_port

KAFKA_VERSION = "4.1.0"

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>tickcurve</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""
_OUTPUT_TAIL = 2000
# A small heap, and the quick compiler alone: the optimising one takes a core from the service for a minute.
_JAVA_OPTIONS = ("-Xmx512m", "-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")


def apache_command(
    port: int,
    folder: Path,
    listeners: Mapping[str, int] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> list[str]:
    """Formats the folder for a new cluster, and returns the command that runs it.

    ``listeners`` gives the ports of further ones by name, and ``overrides`` any of the broker's settings.
    """
    java = [_tool("java"), *_JAVA_OPTIONS, "-cp", f"{_jars()}/*"]
    ports = {"PLAINTEXT": port, **(listeners or {})}
    broker = ",".join(f"{name}://{LOOPBACK}:{number}" for name, number in ports.items())
    controller = f"{LOOPBACK}:{free_port()}"
    settings = {
        "process.roles": "broker,controller",
        "node.id": 1,
        "listeners": f"{broker},CONTROLLER://{controller}",
        "advertised.listeners": broker,
        "controller.listener.names": "CONTROLLER",
        "controller.quorum.voters": f"1@{controller}",
        "log.dirs": (folder / "data").as_posix(),
        # A topic that a subscriber made by asking for it would not be compacted.
        "auto.create.topics.enable": "false",
        "group.initial.rebalance.delay.ms": 0,
        "offsets.topic.num.partitions": 1,
        "offsets.topic.replication.factor": 1,
        "transaction.state.log.num.partitions": 1,
        "transaction.state.log.replication.factor": 1,
        "transaction.state.log.min.isr": 1,
        **(overrides or {}),
    }
    properties = folder / "server.properties"
    properties.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
    storage = ["kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}", f"--config={properties}"]
    _run([*java, *storage], "formatting Kafka's storage, which needs Java 17 or newer,")
    return [*java, "kafka.Kafka", str(properties)]


def _jars() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tickcurve")
    jars = cache / f"kafka-{KAFKA_VERSION}"
    if not jars.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=cache) as folder:
            pom, fetched = Path(folder, "pom.xml"), Path(folder, "jars")
            pom.write_text(_POM)
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={fetched}"]
            _run(
                [_tool("mvn"), "--quiet", "--batch-mode", "--file", str(pom), *goal], "fetching Apache Kafka"
            )
            with suppress(OSError):  # another process was quicker
                fetched.rename(jars)
    return jars


def _tool(name: str) -> str:
    if (path := shutil.which(name)) is None:
        raise InputError(f"Apache Kafka needs Java 17 and Maven, and {name} is not on the PATH")
    return path


def _run(command: list[str], what: str) -> None:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"{what} failed:\n{(done.stdout + done.stderr)[-_OUTPUT_TAIL:]}")
