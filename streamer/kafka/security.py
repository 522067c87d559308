"""TLS and SASL settings. Errors name an option and never its value, which may be a misplaced secret."""

import logging
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from core.errors import InputError

SecurityProtocol = Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]
Mechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]

SASL_PASSWORD = "TICKCURVE_SASL_PASSWORD"
TLS_KEY_PASSWORD = "TICKCURVE_TLS_KEY_PASSWORD"

_PASSWORD_BYTES = 65_536  # room for a token; ends the reading of a wrong file

# At this level it prints each request, and that of a PLAIN login holds the password.
logging.getLogger("aiokafka.conn").addFilter(lambda record: record.levelno > logging.DEBUG)


@dataclass(frozen=True, kw_only=True)
class Security:
    """The fields are the options of the same names, but for the two passwords, which are the variables."""

    security_protocol: SecurityProtocol | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = field(default=None, repr=False)
    tls_key_password: str | None = field(default=None, repr=False)
    tls_key_password_file: str | None = field(default=None, repr=False)
    sasl_mechanism: Mechanism | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_password_file: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name, choices in (("security_protocol", SecurityProtocol), ("sasl_mechanism", Mechanism)):
            if getattr(self, name) not in (None, *get_args(choices)):
                raise InputError(f"{_label(name)} must be one of {', '.join(get_args(choices))}")
        for kind, used, cure in (("tls", self.tls, "SSL or SASL_SSL"), ("sasl", self.sasl, "SASL_SSL")):
            if (given := self._given(kind)) and not used:
                raise InputError(
                    f"{given[0]} has no use with --security-protocol {self.protocol}; "
                    f"leave it out, or choose {cure}"
                )
        for name in ("tls_key_password", "sasl_password"):
            if len(given := self._given(name)) > 1:
                raise InputError(f"{' and '.join(given)} are both given; keep one")
        if bool(self.tls_cert) != bool(self.tls_key):
            raise InputError("a client certificate needs both --tls-cert and --tls-key; they may be one file")
        if (given := self._given("tls_key_password")) and not self.tls_key:
            raise InputError(f"{given[0]} has no use without --tls-key")
        needs = {
            "--sasl-mechanism": self.sasl_mechanism,
            "--sasl-username": self.sasl_username,
            f"a password, in --sasl-password-file or {SASL_PASSWORD}": self._given("sasl_password"),
        }
        if self.sasl and (missing := [name for name, value in needs.items() if not value]):
            raise InputError(f"SASL also needs {' and '.join(missing)}")

    @property
    def protocol(self) -> SecurityProtocol:
        """A login goes without TLS only where that is asked for by name."""
        if self.security_protocol:
            return self.security_protocol
        return "SASL_SSL" if self._given("sasl") else "SSL" if self._given("tls") else "PLAINTEXT"

    @property
    def tls(self) -> bool:
        return self.protocol.endswith("SSL")

    @property
    def sasl(self) -> bool:
        return self.protocol.startswith("SASL")

    def settings(self) -> dict[str, Any]:
        """For an aiokafka client. Each call reads the files again, and may raise ``InputError``."""
        settings: dict[str, Any] = {"security_protocol": self.protocol}
        if self.tls:
            settings["ssl_context"] = self._context()
        if self.sasl:
            settings["sasl_mechanism"] = self.sasl_mechanism
            settings["sasl_plain_username"] = _text("--sasl-username", self.sasl_username or "")
            settings["sasl_plain_password"] = self._password("sasl_password")
        return settings

    def _given(self, stem: str) -> list[str]:
        return [_label(name) for name, value in vars(self).items() if value and name.startswith(stem)]

    def _password(self, name: str) -> str:
        if not (path := getattr(self, f"{name}_file")):
            return _text(_label(name), getattr(self, name))
        flag = _label(f"{name}_file")
        if len(data := _start_of(flag, path)) > _PASSWORD_BYTES:
            raise InputError(f"the file of {flag} is too long to be a password")
        # Editors and ``echo`` add these; spaces may be meant.
        return _text(f"the file of {flag}", data.decode("utf-8-sig", "surrogateescape").rstrip("\r\n"))

    def _context(self) -> ssl.SSLContext:
        """It verifies the broker's certificate and host name."""
        for name in ("tls_ca", "tls_cert", "tls_key"):
            if path := getattr(self, name):
                _start_of(_label(name), path)  # OpenSSL would not say which file it cannot open
        try:
            context = ssl.create_default_context(cafile=self.tls_ca or None)
        except OSError:
            raise InputError("the file of --tls-ca holds no certificate in PEM form") from None
        if self.tls_cert:
            self._identify(context, self.tls_cert)
        return context

    def _identify(self, context: ssl.SSLContext, certificate: str) -> None:
        sources, encrypted = self._given("tls_key_password"), False

        def password() -> str:
            """Without this, OpenSSL would ask at the terminal."""
            nonlocal encrypted
            encrypted = True
            if not sources:
                raise InputError(
                    f"--tls-key is encrypted; give --tls-key-password-file or {TLS_KEY_PASSWORD}"
                )
            return secret

        secret = self._password("tls_key_password") if sources else ""
        try:
            context.load_cert_chain(certificate, self.tls_key, password)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                raise InputError("--tls-key is not the key of --tls-cert") from None
            if encrypted:
                raise InputError(f"the password in {sources[0]} does not open --tls-key") from None
            raise InputError(
                f"--tls-cert and --tls-key must hold a certificate and its key in PEM form: {error}"
            ) from None


def _label(name: str) -> str:
    return f"TICKCURVE_{name.upper()}" if name.endswith("password") else "--" + name.replace("_", "-")


def _start_of(flag: str, path: str) -> bytes:
    try:
        # A pipe would be empty at the second connection, or block the event loop.
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{flag} must name a regular file, since each connection reads it again")
        with Path(path).open("rb") as file:
            return file.read(_PASSWORD_BYTES + 1)
    except OSError as error:
        raise InputError(f"the file of {flag} cannot be read: {error.strerror}") from None


def _text(source: str, text: str) -> str:
    """Checked here, because the error of a later ``encode`` would quote it."""
    if not text:
        raise InputError(f"{source} is empty")
    if any(each in "\0\n" or "\ud800" <= each <= "\udfff" for each in text):
        raise InputError(f"{source} must be one line of UTF-8 text")
    return text
