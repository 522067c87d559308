"""These share an Apache Kafka broker of their own, since the embedded one has no TLS, SASL or ACLs."""

import asyncio
import logging
import sys
from pathlib import Path

import pytest

from streamer import subscribe
from streamer.config import Config, KafkaSettings
from streamer.kafka.access import AccessError
from streamer.kafka.cluster import Cluster
from streamer.kafka.security import Security
from streamer.kafka.service import Service
from streamer.kafka.topics import create_missing
from streamer.web.monitor import Monitor
from tests.support.certificates import KEY_PASSWORD, make_certificates
from tests.support.commands import EXAMPLE, example_files, json_lines, messages, run
from tests.support.live import PATIENCE, Site, eventually, get
from tests.support.secured import PASSWORD, USERS, documented_acls, secured_broker

pytestmark = pytest.mark.broker

TRUST = "--tls-ca ca.pem"
NO_TLS = "--security-protocol SASL_PLAINTEXT"


def login(mechanism="SCRAM-SHA-512", user="root", file="password"):
    return f"--sasl-mechanism {mechanism} --sasl-username {user} --sasl-password-file {file}"


@pytest.fixture(scope="module")
def files(request, tmp_path_factory):
    if request.config.getoption("--bootstrap") != "apache":
        pytest.skip("TLS, SASL and ACLs need Apache Kafka: run with --bootstrap apache")
    folder = make_certificates(tmp_path_factory.mktemp("secrets"))
    for name, text in (("password", PASSWORD), ("key-password", KEY_PASSWORD), ("wrong", "not-" + PASSWORD)):
        (folder / name).write_text(text + "\n")
    return folder


@pytest.fixture(scope="module")
def broker(files):
    with secured_broker(files) as broker:
        yield broker


@pytest.fixture
def site(broker, files, tmp_path, monkeypatch):
    """On the listener with TLS and SASL."""
    monkeypatch.chdir(files)
    monkeypatch.setattr(logging.root, "handlers", [])  # a command run in this process sets its own
    with Site(broker.addresses["TLSLOGIN"], tmp_path) as site:
        yield site


def cluster(site, user):
    secret = {"sasl_mechanism": "SCRAM-SHA-512", "sasl_username": user, "sasl_password": PASSWORD}
    return Cluster(site.bootstrap, site.prefix, Security(tls_ca="ca.pem", **secret))


@pytest.mark.parametrize(
    ("listener", "options"),
    [
        ("TLS", TRUST),
        ("MUTUAL", f"{TRUST} --tls-cert client.both --tls-key client.both"),
        (
            "MUTUAL",
            f"{TRUST} --tls-cert client.pem --tls-key locked.key --tls-key-password-file key-password",
        ),
        ("LOGIN", f"{NO_TLS} {login('PLAIN')}"),
        ("LOGIN", f"{NO_TLS} {login('SCRAM-SHA-256')}"),
        *(("TLSLOGIN", f"{TRUST} {login(each)}") for each in ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")),
    ],
)
def test_each_way_to_connect_can_create_write_and_read(broker, site, listener, options):
    place = ("--bootstrap", broker.addresses[listener], "--prefix", "ways.", *options.split())
    assert run("publish", *place, "--set-date", "2026-06-15").exit_code == 0
    # Given no date, it reads the events topic for one.
    published = run("publish", *place, "--trades", EXAMPLE / "trades.jsonl")
    assert (published.exit_code, published.stdout[:7]) == (0, "Sent to")


@pytest.mark.parametrize(
    ("listener", "options", "cause"),
    [
        ("TLSLOGIN", f"{TRUST} {login('PLAIN', file='wrong')}", "refused the user name or password"),
        ("TLSLOGIN", f"{TRUST} {login(file='wrong')}", "refused the user name or password"),
        ("TLS", "--tls-ca other-ca.pem", "certificate that is not trusted"),
        ("TLS", "--security-protocol SSL", "certificate that is not trusted"),
        ("WRONGHOST", TRUST, "certificate for another host"),
        ("MISNAMED", TRUST, "certificate for another host"),
        ("MUTUAL", TRUST, "needs a client certificate"),
        (
            "MUTUAL",
            f"{TRUST} --tls-cert stranger.pem --tls-key stranger.key",
            "refuses the client certificate",
        ),
        ("TLS", "", "expects TLS"),
        ("TLSLOGIN", f"{NO_TLS} {login('PLAIN')}", "expects TLS"),
        ("PLAINTEXT", TRUST, "a port without TLS"),
        ("LOGIN", login("PLAIN"), "--security-protocol SASL_PLAINTEXT"),
        ("TLSLOGIN", TRUST, "expects a login"),
        ("TLS", f"{TRUST} {login()}", "takes no SASL login"),
        ("LOGIN", f"{NO_TLS} {login()}", "does not offer SCRAM-SHA-512"),
    ],
)
def test_a_refused_client_is_told_the_cause(broker, site, listener, options, cause):
    place = ("--bootstrap", broker.addresses[listener], *options.split())
    for command in (("watch", "books", "--once"), ("publish", "--set-date", "2026-06-15", "--timeout", 0)):
        result = run(*command, *place)
        assert result.exit_code == 3
        assert cause in result.stderr
        assert PASSWORD not in result.output


def test_the_service_says_why_it_waits_and_takes_up_new_files(site, files, tmp_path):
    issuer, password = tmp_path / "issuer", tmp_path / "password"
    issuer.write_text((files / "other-ca.pem").read_text())
    password.write_text("not-" + PASSWORD)
    service = site.serve(
        "--tls-ca", issuer, *login(file=password).split(), "--log-level", "debug", wait=False
    )

    def waits_for(cause):
        eventually(lambda: (answer := get(f"{service.url}/readyz"))[0] == 503 and cause in answer[1])

    waits_for("certificate that is not trusted")
    issuer.write_text((files / "ca.pem").read_text())
    waits_for("refused the user name or password")
    password.unlink()
    waits_for("--sasl-password-file cannot be read")
    password.write_text(PASSWORD)
    eventually(service.ready)
    assert service.stop() == 0
    assert any("not trusted" in each.get("error", "") for each in service.logged())
    assert PASSWORD not in service.log.read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads a worker's environment from /proc")
def test_secrets_in_the_environment_reach_no_log_page_or_worker(site, files, monkeypatch):
    monkeypatch.setenv("TICKCURVE_SASL_PASSWORD", PASSWORD)
    monkeypatch.setenv("TICKCURVE_TLS_KEY_PASSWORD", KEY_PASSWORD)
    options = (
        f"{TRUST} --tls-cert client.pem --tls-key locked.key --sasl-mechanism PLAIN --sasl-username root"
    )
    service = site.serve(*options.split(), "--log-level", "debug")
    with_models = example_files(EXAMPLE.parent / "eur-options")
    assert run("publish", *site.options, *options.split(), *with_models, "--set-date").exit_code == 0
    eventually(lambda: any(name == "model_parameter" for name, *_ in service.metrics()))
    pid = service.process.pid
    workers = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    environments = [Path(f"/proc/{each}/environ").read_text() for each in workers]
    pages = [get(service.url + route)[1] for route in ("/", "/metrics", "/readyz", "/healthz")]
    assert service.stop() == 0
    assert environments and all(pages) and "Authenticated as root" in service.log.read_text()
    everything = "".join([*environments, *pages, service.log.read_text(), service.output.read_text()])
    key_line = (files / "locked.key").read_text().splitlines()[1]
    assert [secret for secret in (PASSWORD, KEY_PASSWORD, key_line) if secret in everything] == []


def test_a_program_that_logs_everything_logs_no_password(site, caplog):
    logging.root.addHandler(caplog.handler)
    caplog.set_level(logging.DEBUG, "aiokafka")
    security = Security(tls_ca="ca.pem", sasl_mechanism="PLAIN", sasl_username="root", sasl_password=PASSWORD)
    asyncio.run(create_missing(Cluster(site.bootstrap, "ways.", security), KafkaSettings()))
    assert "Authenticated as root" in caplog.text
    assert PASSWORD not in caplog.text


def test_the_documented_acls_are_enough(broker, site):
    for user in USERS:
        broker.grant(user, site.prefix, documented_acls(user))
    service, publisher, subscriber = (f"{TRUST} {login(user=user)}".split() for user in USERS)
    serving = site.serve(
        *service, *site.config('[kafka]\ndelivery = "transactional"\n[scenarios.up]\nrates = 0.001')
    )
    for sent in ((*example_files(), "--set-date"), ("--trades", EXAMPLE / "trades.jsonl")):
        assert run("publish", *site.options, *publisher, *sent).exit_code == 0

    def watched(topic):
        result = run("watch", topic, *site.options, *subscriber, "--once", "--json")
        assert result.exit_code == 0, result.stderr
        return messages(result)

    eventually(lambda: [each["status"] for each in watched("books")] == ["ok", "ok"])
    bad = json_lines(site.folder / "bad.jsonl", [{"key": "MM/RATE/EUR/2D/6M", "value": 7}])
    assert run("publish", *site.options, *publisher, "--quotes", bad).exit_code == 0
    for topic in ("hedges", "prices", "parameters", "scenarios", "rejects"):
        eventually(lambda topic=topic: watched(topic))

    async def first_book():
        security = cluster(site, "subscriber").security
        updates = subscribe(
            "books", bootstrap=site.bootstrap, prefix=site.prefix, security=security, once=True
        )
        return [update.message.status async for update in updates]

    assert asyncio.run(first_book()) == ["ok", "ok"]
    assert serving.metrics()["broker_errors_total",] == 0


@pytest.mark.parametrize(
    ("operation", "name", "cause"),
    [
        ("Create", "*", "grant Create"),
        ("Read", "quotes", "hidden for want of an ACL; grant Read"),
        ("Write", "state", "state); grant Write on that topic"),
    ],
)
def test_the_service_names_a_missing_acl(broker, site, monkeypatch, operation, name, cause):
    monkeypatch.setattr("streamer.kafka.cluster.DEADLINE_SECONDS", 2.0)
    broker.grant("service", site.prefix, documented_acls("service") - {(operation, "topic", name)})
    monitor = Monitor()

    async def serve():
        serving = asyncio.create_task(Service(cluster(site, "service"), Config(), None, monitor).run())
        async with asyncio.timeout(PATIENCE):
            while cause not in (said := monitor.condition):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        serving.cancel()
        return said

    assert site.prefix + name.rstrip("*") in asyncio.run(serve())


def test_a_publisher_a_subscriber_and_a_transaction_name_a_missing_acl(broker, site, monkeypatch):
    asyncio.run(create_missing(cluster(site, "root"), KafkaSettings()))
    broker.set_password("guest", PASSWORD)
    broker.grant("guest", site.prefix, {("Describe", "topic", "*")})
    guest = (*site.options, *f"{TRUST} {login(user='guest')}".split())
    assert "grant Write on the topics" in run("publish", *guest, "--set-date", "2026-06-15").stderr
    broker.grant("guest", site.prefix, {("Write", "topic", "quotes")})
    assert "events); grant Write" in run("publish", *guest, "--set-date", "2026-06-15").stderr
    root = (*site.options, *f"{TRUST} {login()}".split())
    assert run("publish", *root, "--set-date", "2026-06-15").exit_code == 0
    assert "events); grant Read" in run("publish", *guest, "--trades", EXAMPLE / "trades.jsonl").stderr

    async def transact():
        async with cluster(site, "guest").producer(site.prefix + "0"):
            pass

    with pytest.raises(AccessError, match="grant Write and Describe on transactional ids"):
        asyncio.run(transact())
    monkeypatch.setattr("streamer.kafka.cluster.DEADLINE_SECONDS", 2.0)
    hidden = run("watch", "books", "--once", *site.options, *f"{TRUST} {login(user='subscriber')}".split())
    assert (hidden.exit_code, "hidden for want of an ACL; grant Read" in hidden.stderr) == (3, True)
