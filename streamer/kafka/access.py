"""Says why a broker turns a client away. aiokafka keeps the cause of a failed connection to its own log."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from aiokafka import errors
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from streamer.kafka.security import Security

_INQUIRY_SECONDS = 3.0  # a refusal is quick; a silent broker has no more to tell
_TLS_ALERT = 0x1503  # the first two bytes of one, which aiokafka reads as those of a length
_WRONG_HOST = (62, 64)  # OpenSSL's codes for a name and for an address that a certificate does not cover
# A SCRAM exchange that the broker gets wrong raises ValueError.
_FAILURES = (errors.KafkaError, OSError, ValueError)


class AccessError(ConnectionError):
    """Tried again like an absent broker, since a secret or an ACL can be mended while the service runs."""


async def find_refusal(addresses: list[str], security: Security, settings: dict[str, Any]) -> str | None:
    """Connects once more, to these brokers and to those that they name. ``None`` if none of them refuses."""
    places = [(host, port) for host, port, _ in collect_hosts(addresses)]
    with suppress(TimeoutError):
        async with asyncio.timeout(_INQUIRY_SECONDS):
            for host, port in places:
                connection = None
                try:
                    connection = await create_conn(host, port, **settings)
                    brokers = (await connection.send(MetadataRequest([]))).brokers
                    places += {(each[1], each[2]) for each in brokers}.difference(places)
                except _FAILURES as error:
                    if cause := _cause(error, security, greeted=connection is not None):
                        return f"{host}:{port} {cause}"
                finally:
                    if connection:
                        connection.close()
    return None


def _cause(error: BaseException, security: Security, greeted: bool) -> str | None:
    """``greeted`` says that the broker answered the first request, which needs no login."""
    match error.__cause__ if isinstance(error, errors.KafkaConnectionError) else error:
        case ssl.SSLCertVerificationError(verify_code=code) if code in _WRONG_HOST:
            return "has a certificate for another host; reach it by a name that its certificate holds"
        case ssl.SSLCertVerificationError(verify_message=why):
            return f"has a certificate that is not trusted ({why}); check it, and its issuer in --tls-ca"
        case errors.SaslAuthenticationFailed():
            return (
                f"refused the user name or password for {security.sasl_mechanism}; "
                "check --sasl-username and the password"
            )
        case errors.UnsupportedSaslMechanismError():
            return f"does not offer {security.sasl_mechanism}; choose another --sasl-mechanism"
        case errors.IllegalSaslStateError():
            return "takes no SASL login on this port; leave out the SASL options, or choose its SASL port"
        case ValueError():
            return "gave a wrong answer in the SASL exchange, so it may not be the broker that is meant"
        case asyncio.IncompleteReadError(expected=int(length)) if length >> 16 == _TLS_ALERT:
            return "expects TLS; give --tls-ca, or --security-protocol SSL or SASL_SSL"
        case ssl.SSLError(reason=str(why)) if "CERTIFICATE" not in why and "UNKNOWN_CA" not in why:
            return f"failed the TLS handshake ({why}); check that this port has TLS 1.2 or later"
        case ssl.SSLError():
            return _certificate_wanted(security)
    # From here on the broker only hung up, as one that is stopping does too.
    if greeted and not security.sasl:
        return "hung up after its greeting, as it does when it expects a login; give the --sasl-* options"
    if security.tls and isinstance(error, ConnectionResetError):
        return (
            "hung up in the TLS handshake, as a port without TLS does; choose its TLS port, "
            f"or --security-protocol {'SASL_' * security.sasl}PLAINTEXT"
        )
    if security.tls and not greeted and isinstance(error, errors.KafkaConnectionError):
        return f"hung up after the TLS handshake, so it probably {_certificate_wanted(security)}"
    return None


def _certificate_wanted(security: Security) -> str:
    if security.tls_cert:
        return "refuses the client certificate; --tls-cert must be current, and from an issuer that it trusts"
    return "needs a client certificate; give --tls-cert and --tls-key"


@contextmanager
def naming_acls(on_topics: str) -> Iterator[None]:
    """Turns a denial into the ACL to grant. ``on_topics`` is the operation that the work does on topics."""
    try:
        yield
    except errors.KafkaError as error:
        grants = {
            errors.TopicAuthorizationFailedError: f"{on_topics} on that topic",
            errors.GroupAuthorizationFailedError: "Read on groups with the topics' prefix",
            errors.TransactionalIdAuthorizationFailed: (
                "Write and Describe on transactional ids with the topics' prefix"
            ),
            # A producer that may write to no topic at all is denied its id.
            errors.ClusterAuthorizationFailedError: "Write on the topics that it sends to",
        }
        for denial in (error, error.__cause__):
            if grant := grants.get(type(denial)):
                raise AccessError(
                    f"an ACL is missing ({denial}); grant {grant}, as docs/security.md lists"
                ) from error
        raise
