import ssl

import pytest

from streamer.kafka.cluster import Cluster
from streamer.kafka.security import Security
from tests.support.certificates import KEY_PASSWORD, make_certificates
from tests.support.commands import run

SECRET = "correct-horse-9152"
USER = "--sasl-mechanism PLAIN --sasl-username me"
LOCKED = "--tls-cert client.pem --tls-key locked.key"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = make_certificates(tmp_path_factory.mktemp("secrets"))
    secret = SECRET.encode()
    contents = {"password": secret, "empty": b"\n", "latin": secret + b"\xe9", "long": secret * 5000}
    for name, content in (contents | {"lines": secret + b"\nmore"}).items():
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture(autouse=True)
def among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--security-protocol PLAINTEXT --tls-ca ca.pem", "--tls-ca has no use with --security-protocol"),
        (f"--security-protocol SSL {USER}", "--sasl-mechanism has no use with --security-protocol SSL"),
        ("--security-protocol SASL_SSL", "needs --sasl-mechanism and --sasl-username and a password"),
        (USER, "needs a password, in --sasl-password-file or TICKCURVE_SASL_PASSWORD"),
        (f"{USER} --sasl-password {SECRET}", "No such option"),
        (f"{USER} --sasl-password={SECRET}", "No such option"),
        (f"{USER} --sasl-password-file {SECRET}", "--sasl-password-file cannot be read: No such file"),
        (f"{USER} --sasl-password-file .", "must name a regular file"),
        (f"{USER} --sasl-password-file empty", "is empty"),
        (f"{USER} --sasl-password-file latin", "one line of UTF-8"),
        (f"{USER} --sasl-password-file lines", "one line of UTF-8"),
        (f"{USER} --sasl-password-file long", "too long"),
        ("--tls-ca absent", "--tls-ca cannot be read"),
        ("--tls-ca password", "holds no certificate"),
        ("--tls-cert client.pem", "both --tls-cert and --tls-key"),
        ("--tls-key-password-file password", "no use without --tls-key"),
        (f"--tls-cert client.pem --tls-key {SECRET}", "--tls-key cannot be read"),
        ("--tls-cert client.pem --tls-key password", "a certificate and its key in PEM form"),
        ("--tls-cert client.pem --tls-key stranger.key", "is not the key of --tls-cert"),
        (LOCKED, "is encrypted; give --tls-key-password-file"),
        (f"{LOCKED} --tls-key-password-file password", "does not open --tls-key"),
    ],
)
def test_wrong_options_end_the_command_with_their_cause_and_no_secret(options, cause):
    result = run("serve", *options.split())
    assert result.exit_code == 2
    assert cause in result.stderr
    assert SECRET not in result.output


@pytest.mark.parametrize("command", ["serve", "publish --set-date", "watch books"])
def test_each_command_reads_the_variables_and_its_help_shows_no_secret(command):
    variables = {"TICKCURVE_SASL_PASSWORD": SECRET, "TICKCURVE_SASL_PASSWORD_FILE": "password"}
    result, helped = run(*command.split(), env=variables), run(command.split()[0], "--help", env=variables)
    assert result.exit_code == 2
    assert "TICKCURVE_SASL_PASSWORD and --sasl-password-file are both given" in result.stderr
    assert "TICKCURVE_TLS_CA" in helped.stdout
    assert SECRET not in result.output + helped.output


def test_a_login_has_tls_unless_that_is_declined_by_name():
    login = {"sasl_mechanism": "PLAIN", "sasl_username": "me", "sasl_password": SECRET}
    given = ({}, {"tls_ca": "ca.pem"}, login, login | {"security_protocol": "SASL_PLAINTEXT"})
    assert [Security(**each).protocol for each in given] == ["PLAINTEXT", "SSL", "SASL_SSL", "SASL_PLAINTEXT"]


def test_a_password_file_keeps_its_spaces_and_loses_what_an_editor_adds(tmp_path):
    (path := tmp_path / "password").write_bytes("\ufeff två ord \r\n".encode())
    security = Security(sasl_mechanism="PLAIN", sasl_username="me", sasl_password_file=str(path))
    assert security.settings()["sasl_plain_password"] == " två ord "


def test_host_names_are_verified_and_no_repr_holds_a_secret():
    key = {"tls_cert": "client.pem", "tls_key": "locked.key", "tls_key_password": KEY_PASSWORD}
    security = Security(sasl_mechanism="PLAIN", sasl_username="me", sasl_password=SECRET, **key)
    context, text = security.settings()["ssl_context"], repr(Cluster("127.0.0.1:9092", "a.", security))
    assert (context.check_hostname, context.verify_mode) == (True, ssl.CERT_REQUIRED)
    assert ("'me'" in text, SECRET in text, KEY_PASSWORD in text) == (True, False, False)
