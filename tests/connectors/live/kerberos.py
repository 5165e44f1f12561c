"""MIT's Kerberos KDC, started for a test on loopback, with every use of DNS turned off."""

import os
import socket
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.connectors.live.support import wait_until
from tests.support import free_port, need

REALM, USER, PASSWORD = "PLANT.TEST", "ro_twin", "right-horse"
SERVICES = ("HTTP/127.0.0.1", "HTTP/pi.plant.test")  # the web server holds the first one's key
SETTINGS = """
[libdefaults]
default_realm = {realm}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_uri_lookup = false
dns_canonicalize_hostname = false
rdns = false
qualify_shortname = ""
udp_preference_limit = 1
[realms]
{realm} = {{
    kdc = 127.0.0.1:{port}
    primary_kdc = 127.0.0.1:{port}
    kdc_listen = 127.0.0.1:{port}
    kdc_tcp_listen = 127.0.0.1:{port}
    database_name = {folder}/principals
    key_stash_file = {folder}/stash
    supported_enctypes = aes256-cts:normal
}}
[logging]
kdc = FILE:{folder}/log
"""


@dataclass(frozen=True)
class Realm:
    folder: Path

    @property
    def environment(self):
        """Keeps the machine's own settings, tickets and keys out of it."""
        return {
            "KRB5_CONFIG": f"{self.folder}/krb5.conf",
            "KRB5_KDC_PROFILE": os.devnull,
            "KRB5_KTNAME": f"{self.folder}/service.keytab",
            "KRB5_CLIENT_KTNAME": f"{self.folder}/none.keytab",
            "KRB5CCNAME": f"FILE:{self.folder}/none.ccache",
            "KRB5RCACHEDIR": str(self.folder),
        }

    @property
    def log(self):
        return (self.folder / "log").read_text()


@contextmanager
def kerberos_realm(folder):
    realm, port = Realm(folder), free_port()
    (folder / "krb5.conf").write_text(SETTINGS.format(realm=REALM, port=port, folder=folder))
    options = {"env": os.environ | realm.environment, "cwd": folder, "stdout": subprocess.DEVNULL}
    subprocess.run([need("kdb5_util"), "create", "-s", "-P", "master"], check=True, **options)
    orders = [
        f"addprinc -pw {PASSWORD} +requires_preauth {USER}",
        *(f"addprinc -randkey {service}" for service in SERVICES),
        f"ktadd -k service.keytab {SERVICES[0]}",
        f"ktadd -k user.keytab -norandkey {USER}",
    ]
    for order in orders:
        subprocess.run([need("kadmin.local"), *order.split()], check=True, **options)

    def listens():
        assert kdc.poll() is None, realm.log
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([need("krb5kdc"), "-n"], **options) as kdc:
        try:
            wait_until(listens)
            yield realm
        finally:
            kdc.kill()
