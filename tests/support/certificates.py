"""Keys and certificates, made by the openssl command when a test needs them."""

import shutil
import subprocess

import pytest

KEY_PASSWORD = "open sesame 7431"

_CONFIG = """[req]
distinguished_name = name
[name]
[issuer]
basicConstraints = critical, CA:TRUE
keyUsage = keyCertSign
subjectKeyIdentifier = hash
[here]
subjectAltName = IP:127.0.0.1
authorityKeyIdentifier = keyid
[elsewhere]
subjectAltName = DNS:elsewhere.invalid
authorityKeyIdentifier = keyid
"""


def make_certificates(folder):
    """``NAME.pem``, ``NAME.key`` and ``NAME.both`` for each name; ``locked.key`` is the client's too."""
    if not shutil.which("openssl"):
        pytest.skip("it needs the openssl command")

    def openssl(command, *more):
        subprocess.run(["openssl", *command.split(), *more], cwd=folder, check=True, capture_output=True)

    (folder / "config").write_text(_CONFIG)
    for name, issuer, kind in (
        ("ca", None, "issuer"),
        ("other-ca", None, "issuer"),
        ("broker", "ca", "here"),
        ("elsewhere", "ca", "elsewhere"),
        ("client", "ca", "here"),
        ("stranger", "other-ca", "here"),
    ):
        openssl(
            f"genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -pkeyopt ec_param_enc:named_curve "
            f"-out {name}.key"
        )
        openssl(f"req -new -config config -key {name}.key -subj /CN={name} -out request")
        signer = f"-CA {issuer}.pem -CAkey {issuer}.key -CAcreateserial" if issuer else f"-signkey {name}.key"
        openssl(f"x509 -req -in request {signer} -sha256 -extfile config -extensions {kind} -out {name}.pem")
        both = "".join((folder / f"{name}.{part}").read_text() for part in ("key", "pem"))
        (folder / f"{name}.both").write_text(both)
    openssl("pkcs8 -topk8 -v2 aes256 -in client.key -out locked.key -passout", f"pass:{KEY_PASSWORD}")
    return folder
