"""A gateway with users, and clients with certificates of their own."""

import contextlib
import functools
import tempfile
from pathlib import Path

from asyncua import ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from dcsblocks.files.certificates import der, own_identity
from dcsblocks.gateway.security.trust import TrustList
from dcsblocks.gateway.security.users import Scrypt, User, Users
from dcsblocks.gateway.server import Gateway
from tests.gateway.rig import Rig, make_image

PASSWORD = "correct hörse"
LEVELS = "view", "operator", "supervisor", "engineer"


@functools.cache
def identity(name):
    with tempfile.TemporaryDirectory() as folder:
        return own_identity(Path(folder), name)


@functools.cache
def _hashed():
    return Scrypt.of(PASSWORD)


def add_users(state):
    """One named for each level, and `optimiser`, a program."""
    with Users(state).edit() as users:
        users |= {level: User(level=level, scrypt=_hashed()) for level in LEVELS}
        users["optimiser"] = User(level="operator", program=True, scrypt=_hashed())


class Site(Rig):
    def __init__(self, image, folder, commands):
        self.image, self.folder = image, folder
        self.gateway = Gateway(image, self.submit, folder, commands)
        self.reports = []
        add_users(self.folder)
        TrustList(self.folder).trust(der(identity("hmi").certificate))
        door = self.gateway._endpoint._core.door
        report = door._report
        door._report = lambda *words: (self.reports.append(words), report(*words))

    def login(self, user, password=PASSWORD):
        client = self.connect()
        if user:
            client.set_user(user)
            client.set_password(password)
        return client

    def secure(self, user=None, policy=SecurityPolicyBasic256Sha256, mode="SignAndEncrypt", own="hmi"):
        client, own = self.login(user), identity(own)
        server = (self.folder / "security" / "server.der").read_bytes()
        client.application_uri = own.uri
        client.security_policy = policy(server, own.certificate, own.key, ua.MessageSecurityMode[mode])
        client.uaclient.set_security(client.security_policy)
        return client


@contextlib.asynccontextmanager
async def guarded(folder, anonymous="view", encryption="auto", commands=None):
    site = Site(
        make_image(folder, anonymous=f"{anonymous}, encryption: {encryption}"), folder / "state", commands
    )
    async with site.gateway:
        site.url = site.gateway.url
        yield site
