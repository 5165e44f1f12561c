"""Kerberos against MIT's KDC and GSSAPI acceptor, and chains of certificates made by OpenSSL."""

import ssl
import subprocess
from base64 import b64decode
from datetime import UTC, datetime, timedelta

import pytest

from tests.connectors.live.kerberos import PASSWORD, REALM, SERVICES, USER, kerberos_realm
from tests.connectors.live.pi_server import item, pi_server
from tests.connectors.live.support import errors_of, pulled
from tests.support import need

pytestmark = pytest.mark.slow
VALUES = [item(datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=i), i) for i in range(5)]
BY_PASSWORD = {"kerberos": True, "username": f"{USER}@{REALM}", "password_env": "PI_SECRET"}


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def realm(tmp_path_factory):
    with kerberos_realm(tmp_path_factory.mktemp("realm")) as realm:
        yield realm


@pytest.fixture
def pi(realm, monkeypatch):
    """A server that offers only Negotiate. MIT's acceptor also refuses a token sent twice."""
    gssapi = pytest.importorskip("gssapi")
    for name, value in (realm.environment | {"PI_SECRET": PASSWORD}).items():
        monkeypatch.setenv(name, value)

    def accepts(header):
        scheme, _, token = (header or "").partition(" ")
        if scheme != "Negotiate":
            return False
        context = gssapi.SecurityContext(usage="accept")
        try:
            context.step(b64decode(token))
            return context.complete and str(context.initiator_name) == f"{USER}@{REALM}"
        except gssapi.exceptions.GSSError:
            return False

    with pi_server() as server:
        server.points["DP"], server.login, server.offers = VALUES, accepts, "Negotiate"
        yield server


@pytest.fixture
def plant(pi, write_plant):
    return lambda **keys: write_plant(kind="pi", url=pi.url, tags=["DP"], page_size=2, **keys)


def test_kerberos_by_a_password_that_is_used_once(pi, plant, realm, monkeypatch):
    before, pi.failures = len(realm.log), [503]
    assert len(pulled(plant(**BY_PASSWORD))) == 5
    logins = [line for line in realm.log[before:].splitlines() if "AS_REQ" in line]
    assert (sum("ISSUE" in line for line in logins), len(pi.requests) > 5) == (1, True)

    monkeypatch.setenv("PI_SECRET", "wrong-horse")
    before = len(realm.log)
    errors = errors_of(plant(**BY_PASSWORD))
    assert ("no ticket" in errors, "password_env" in errors, "horse" in errors) == (
        True,
        True,
        False,
    )
    assert realm.log[before:].count("PREAUTH_FAILED") == 1  # more would lock the account


def test_kerberos_by_the_accounts_own_keytab(plant, realm, monkeypatch, tmp_path):
    assert "a ticket or a keytab" in errors_of(plant(kerberos=True))
    monkeypatch.setenv("KRB5_CLIENT_KTNAME", str(realm.folder / "user.keytab"))
    monkeypatch.setenv("KRB5CCNAME", f"FILE:{tmp_path}/tickets")
    assert len(pulled(plant(kerberos=True))) == 5


def test_each_failure_of_kerberos_is_named(pi, plant, monkeypatch):
    basic = {**BY_PASSWORD, "kerberos": False, "allow_unencrypted_password": True}
    assert "takes no Basic login: for Kerberos, set kerberos = true" in errors_of(plant(**basic))
    assert "for Kerberos, set kerberos = true" in errors_of(plant())
    unknown = errors_of(plant(**BY_PASSWORD, service_principal="HTTP/other.plant.test"))
    assert "not found in Kerberos database" in unknown
    another = errors_of(plant(**BY_PASSWORD, service_principal=SERVICES[1]))
    assert "did not accept the Kerberos ticket" in another
    pi.offers = 'NTLM, Basic realm="a, b", charset="UTF-8"'
    assert "offers: NTLM, Basic). It needs one: for Basic" in errors_of(plant())
    monkeypatch.setattr("connectors.pi.kerberos.find_spec", lambda name: None)
    assert "ro-twin[kerberos]" in errors_of(plant(kerberos=True))


def issue(folder, name, issuer, *extensions):
    """A certificate with these extensions alone, as an old authority makes them."""
    options = f"req -x509 -nodes -newkey ed25519 -config /dev/null -subj /CN={name}"
    options += f" -keyout {name}.key -out {name}.pem"
    options += f" -CA {issuer}.pem -CAkey {issuer}.key" if issuer else ""
    options += "".join(f" -addext {extension}" for extension in extensions)
    subprocess.run([need("openssl"), *options.split()], cwd=folder, check=True, capture_output=True)


@pytest.mark.parametrize(
    "flags",
    [ssl.VERIFY_DEFAULT, ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN],
    ids=["as Python 3.11 starts", "as Python 3.13 starts"],
)
def test_any_certificate_of_the_chain_can_be_trusted(flags, tmp_path, write_plant, monkeypatch):
    def starting_context(make=ssl.create_default_context):
        context = make()
        context.verify_flags = flags
        return context

    monkeypatch.setattr(ssl, "create_default_context", starting_context)
    for name, issuer in (("root", None), ("issuing", "root"), ("stranger", None)):
        issue(tmp_path, name, issuer, "basicConstraints=CA:TRUE")
    issue(tmp_path, "pi", "issuing", "subjectAltName=IP:127.0.0.1")
    issue(tmp_path, "misnamed", "issuing", "subjectAltName=DNS:other.plant.test")

    def errors(server, trusted):
        chain = [tmp_path / name for name in (f"{server}.key", f"{server}.pem", "issuing.pem")]
        (tmp_path / "chain.pem").write_text("".join(path.read_text() for path in chain))
        with pi_server(chain=tmp_path / "chain.pem") as pi:
            pi.points["DP"] = VALUES
            keys = {"kind": "pi", "url": pi.url, "tags": ["DP"]}
            return errors_of(write_plant(**keys, ca_certificate=f"{trusted}.pem"))

    assert [errors("pi", trusted) for trusted in ("root", "issuing", "pi")] == ["", "", ""]
    assert "stranger.pem does not vouch for it" in errors("pi", "stranger")
    assert "a name that its certificate holds" in errors("misnamed", "issuing")
