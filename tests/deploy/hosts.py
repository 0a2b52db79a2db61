"""Stands in for a container engine: each service gets a network, mounts and a user as the two files say."""

import contextlib
import json
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

import yaml

from tests.support import BIN, ROOT, wait_for

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def instructions(name):
    """The arguments of each such instruction in the Dockerfile's last stage."""
    stage = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").rpartition("\nFROM ")[2]
    return [line.partition(" ")[2].strip() for line in stage.splitlines() if line.startswith(f"{name} ")]


def health_check(service):
    given = COMPOSE["services"][service].get("healthcheck")
    return given["test"][1:] if given else json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])


def ip(*words):
    subprocess.run(["ip", *words], check=True)


class Host:
    def __init__(self, name, service, folder):
        self.name, self.service, self.folder = name, service, folder
        self.namespace = f"dcsblocks-{os.getpid()}-{name}"
        self.user, self.group = map(int, instructions("USER")[0].split(":"))
        volumes = json.loads(instructions("VOLUME")[0])
        self.mounts = {target: (folder / f"{name}{target.replace('/', '-')}", "rw") for target in volumes}
        for source, target, *mode in (volume.split(":") for volume in service["volumes"]):
            self.mounts[target] = (ROOT if source.startswith(".") else folder) / source, *(mode or ["rw"])
        for source, _ in self.mounts.values():
            if not source.exists():
                source.mkdir(0o700)
                os.chown(source, self.user, self.group)

    def inside(self, command):
        quoted = {target: (shlex.quote(str(source)), mode) for target, (source, mode) in self.mounts.items()}
        steps = [
            f"hostname {self.service.get('hostname', self.name)}",
            f"mount --bind {shlex.quote(str(self.folder / 'hosts'))} /etc/hosts",
            *(f"mount -t tmpfs -o mode=755 tmpfs {Path(target).parent}" for target in quoted),
            *(f"mkdir {to} && mount --bind -o {mode} {source} {to}" for to, (source, mode) in quoted.items()),
            f"cd {instructions('WORKDIR')[0]}",
            'exec "$@"',
        ]
        # The interpreter may be in root's home, so the user may read anything. It writes only what it owns.
        user = f"--reuid={self.user}", f"--regid={self.group}", "--clear-groups", "--no-new-privs"
        reading = "--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"
        variables = [*shlex.split(instructions("ENV")[0]), f"PATH={BIN}:/usr/bin:/bin"]
        variables += [f"{name}={value}" for name, value in os.environ.items() if name.startswith("OPENBLAS")]
        return [
            *("ip", "netns", "exec", self.namespace, "unshare", "--mount", "--uts"),
            *("sh", "-c", " && ".join(steps), "sh", "setpriv", *user, *reading),
            *("env", "-i", *variables, *command),
        ]

    def run(self, *command, typed=""):
        return subprocess.run(self.inside(command), input=typed, capture_output=True, text=True)

    def healthy(self):
        return self.run(*health_check(self.name)).returncode == 0

    @contextlib.contextmanager
    def up(self):
        command = self.service.get("command") or json.loads(instructions("CMD")[0])
        with tempfile.NamedTemporaryFile() as log:
            process = subprocess.Popen(self.inside(command), stdout=log, stderr=log)
            process.output = Path(log.name).read_text
            try:
                yield process
            finally:
                process.terminate()
                try:
                    process.wait(30)
                finally:
                    process.kill()

    def await_health(self, process):
        wait_for(lambda: "\nready" in "\n" + process.output() or process.poll() is not None, 300)
        assert process.poll() is None, process.output()
        wait_for(self.healthy)


@contextlib.contextmanager
def hosts(folder):
    """The services, and `panel`: an operator's machine on the network hmi. Each network joins two hosts."""
    services = COMPOSE["services"] | {
        "panel": {"networks": ["hmi"], "volumes": COMPOSE["services"]["plant"]["volumes"]}
    }
    made = {name: Host(name, service, folder) for name, service in services.items()}
    addresses = {"localhost": "127.0.0.1"}
    with contextlib.ExitStack() as stack:
        for host in made.values():
            ip("netns", "add", host.namespace)
            stack.callback(ip, "netns", "delete", host.namespace)
            ip("-n", host.namespace, "link", "set", "lo", "up")
        for subnet, network in enumerate(COMPOSE["networks"]):
            one, other = ends = [host for host in made.values() if network in host.service["networks"]]
            peer = "peer", "name", network, "netns", other.namespace
            ip("-n", one.namespace, "link", "add", network, "type", "veth", *peer)
            for number, host in enumerate(ends, 1):
                addresses[host.name] = f"10.99.{subnet}.{number}"
                ip("-n", host.namespace, "address", "add", f"{addresses[host.name]}/24", "dev", network)
                ip("-n", host.namespace, "link", "set", network, "up")
        (folder / "hosts").write_text("".join(f"{address} {name}\n" for name, address in addresses.items()))
        yield made
