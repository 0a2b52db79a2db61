import json
import os
import re
import shlex

import pytest
from compose_spec import PyCompose

from tests.deploy.hosts import COMPOSE, hosts, instructions
from tests.support import ROOT, wait_for


def test_a_compose_parser_accepts_the_file_and_would_refuse_a_mistake():
    # The parser leaves YAML's merge keys to its caller.
    parsed = PyCompose.from_yaml(text := json.dumps(COMPOSE))
    parsed.validate()
    assert sorted(parsed.service_names()) == ["controller", "plant"]
    with pytest.raises(ValueError, match="read_onyl"):
        PyCompose.from_yaml(text.replace("read_only", "read_onyl"))
    with pytest.raises(ValueError, match="feild"):
        PyCompose.from_yaml(text.replace('["field"]', '["feild"]')).validate()


def test_the_services_are_confined_and_publish_only_opc_ua_on_loopback():
    services = COMPOSE["services"].values()
    assert [port for service in services for port in service.get("ports", [])] == ["127.0.0.1:4840:4840"]
    assert all(s["read_only"] and s["cap_drop"] == ["ALL"] and "user" not in s for s in services)
    assert all(COMPOSE["networks"][name]["internal"] for name in COMPOSE["services"]["plant"]["networks"])


def test_the_build_context_has_all_that_the_package_is_made_from():
    kept = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    assert kept >= {"pyproject.toml", "constraints.txt", "README.md", "dcsblocks", "plantsim", "configs"}
    assert all((ROOT / name).exists() for name in kept)


@pytest.mark.skipif(os.geteuid() != 0, reason="network namespaces need root")
def test_the_services_control_the_plant_from_separate_hosts_and_keep_their_state(tmp_path):
    with hosts(tmp_path) as made, made["plant"].up() as simulator:
        plant, controller, panel = made["plant"], made["controller"], made["panel"]

        def remote(*words, login=("--user", "ann")):
            return panel.run(
                "dcsblocks", *words, "--url", "opc.tcp://controller:4840", *login, typed="a secret\n"
            )

        def local(*words):
            done = controller.run("dcsblocks", *words, "--state", "/var/lib/dcsblocks", typed="a secret\n")
            assert done.returncode == 0, done.stderr

        def read(name):
            return json.loads(remote("read", name, "--json").stdout)[name]["value"]

        def cached():
            return {
                path: path.read_bytes()
                for path in controller.mounts["/var/cache/dcsblocks"][0].rglob("*.nbi")
            }

        # The image's last step. The one before it does the same for the types that the example does not use.
        built = controller.run(*shlex.split(instructions("RUN")[-1]))
        assert built.returncode == 0, built.stderr
        assert (compiled := cached())
        assert all(b"generic" in index for index in compiled.values())
        assert not controller.healthy()
        with controller.up() as process:
            controller.await_health(process)
            plant.await_health(simulator)
            assert cached() == compiled
            local("user", "add", "ann", "--level", "operator")
            untrusted = remote("write", "TC1.SP", "90")
            assert untrusted.returncode == 1
            local("trust", "add", re.search(r"trust add (\w+)", untrusted.stderr)[1])
            assert remote("read", "TC1.SP", login=()).returncode == 1
            assert remote("write", "TC1.SP", "90").returncode == 0
            wait_for(lambda: (read("TV1.READBACK") or 0) > 45, 120)
            lines = [line for line in process.output().splitlines() if not line.startswith("ready")]
            assert any("cold start" in json.loads(line)["message"] for line in lines)
        assert process.returncode == 0
        with controller.up() as process:
            controller.await_health(process)
            assert read("TC1.SP") == 90
