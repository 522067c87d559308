"""An Apache Kafka broker with a listener for each way to connect, and with ACLs."""

import re
import socket
from contextlib import ExitStack, contextmanager

from confluent_kafka import admin as kafka

from streamer.demo.apache import apache_command
from streamer.demo.process import LOOPBACK, running
from tests.support.live import PATIENCE, eventually
from tests.support.reference import ROOT

PASSWORD = "correct-horse-9152"
USERS = ("service", "publisher", "subscriber")

_LISTENERS = {
    "TLS": "SSL",
    "MUTUAL": "SSL",
    "WRONGHOST": "SSL",
    "MISNAMED": "SSL",  # it advertises a name that its certificate lacks
    "LOGIN": "SASL_PLAINTEXT",
    "TLSLOGIN": "SASL_SSL",
}
_MODULE = "org.apache.kafka.common.security.{} required {};"
_RESOURCES = {"topic": "TOPIC", "group": "GROUP", "transactional id": "TRANSACTIONAL_ID"}
_OPERATIONS = {"DescribeConfigs": "DESCRIBE_CONFIGS"}


def documented_acls(role):
    """Each (operation, resource, name without the prefix) in that role's table of docs/security.md."""
    page = (ROOT / "docs" / "security.md").read_text()
    table = re.search(rf"### \w+ {role}\n\n(.*?)\n\n", page, re.DOTALL)[1]
    rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines()[2:])
    return {
        (operation, resource, name)
        for _, operations, resource, names, *_ in rows
        for operation in operations.split(", ")
        for name in re.findall(r"`tickcurve\.(.*?)`", names)
    }


class Secured:
    """``addresses`` is by listener. A client with no name, or the user ``root``, may do anything."""

    def __init__(self, addresses):
        self.addresses = addresses
        self._admin = kafka.AdminClient({"bootstrap.servers": addresses["PLAINTEXT"], "log_level": 0})

    def set_password(self, user, password, mechanism="SCRAM_SHA_512"):
        kind = kafka.ScramCredentialInfo(kafka.ScramMechanism[mechanism], 4096)
        change = kafka.UserScramCredentialUpsertion(user, kind, password.encode())
        self._admin.alter_user_scram_credentials([change])[user].result(PATIENCE)

    def grant(self, user, prefix, acls):
        bindings = [
            kafka.AclBinding(
                _RESOURCES[resource],
                prefix + name.rstrip("*"),
                "PREFIXED" if name.endswith("*") else "LITERAL",
                f"User:{user}",
                "*",
                _OPERATIONS.get(operation, operation.upper()),
                "ALLOW",
            )
            for operation, resource, name in acls
        ]
        for created in self._admin.create_acls(bindings).values():
            created.result(PATIENCE)
        anything = kafka.AclBindingFilter("ANY", None, "ANY", f"User:{user}", None, "ANY", "ANY")
        eventually(lambda: set(self._admin.describe_acls(anything).result(PATIENCE)) >= set(bindings))


@contextmanager
def secured_broker(certificates):
    with ExitStack() as held:  # all at once, so that no port is picked twice
        sockets = [
            held.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(len(_LISTENERS) + 1)
        ]
        port, *others = (each.getsockname()[1] for each in sockets)
    ports = dict(zip(_LISTENERS, others, strict=True))
    protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **_LISTENERS}
    plain = _MODULE.format("plain.PlainLoginModule", f'user_root="{PASSWORD}"')
    scram = _MODULE.format("scram.ScramLoginModule", "")
    advertised = (
        f"{name}://{'localhost' if name == 'MISNAMED' else LOOPBACK}:{number}"
        for name, number in {"PLAINTEXT": port, **ports}.items()
    )
    settings = {
        "advertised.listeners": ",".join(advertised),
        "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:root;User:CN=client",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates / "broker.both",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates / "ca.pem",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.wronghost.ssl.keystore.location": certificates / "elsewhere.both",
        "listener.name.login.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256",
        "listener.name.login.plain.sasl.jaas.config": plain,
        "listener.name.login.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.tlslogin.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "listener.name.tlslogin.plain.sasl.jaas.config": plain,
        "listener.name.tlslogin.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.tlslogin.scram-sha-512.sasl.jaas.config": scram,
        "num.network.threads": 1,
    }

    def command(port, folder):
        java, *arguments = apache_command(port, folder, ports, settings)
        return [java, "-XX:TieredStopAtLevel=1", *arguments]  # it lives too briefly to repay optimising

    with running(command, port) as broker:
        addresses = {name: f"{LOOPBACK}:{number}" for name, number in ports.items()}
        secured = Secured({"PLAINTEXT": broker.address, **addresses})
        secured.set_password("root", PASSWORD, "SCRAM_SHA_256")
        for user in ("root", *USERS):
            secured.set_password(user, PASSWORD)
        yield secured
