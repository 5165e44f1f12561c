"""The deployment files, held against Compose's and systemd's own checkers. No container runs."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from typer.main import get_command

from tests.support import ROOT, need
from twin.cli.main import rotwin

INFRA = ROOT / "infra"
EXAMPLE = INFRA / "env.example"
VARIABLES = re.findall(r"^(\w+)=(.*)$", EXAMPLE.read_text(), re.MULTILINE)
FILLED_IN = {name: f"/{name.lower()}" for name, _ in VARIABLES}


def compose_config(variables):
    command = [need("docker-compose"), "-f", INFRA / "compose.yaml", "--env-file", EXAMPLE]
    env = {"PATH": os.defpath, **variables}
    return subprocess.run([*command, "config"], env=env, capture_output=True, text=True)


def assert_rotwin_takes(arguments):
    command = get_command(rotwin).commands[arguments[0]]
    command.make_context(arguments[0], list(arguments[1:]))


@pytest.fixture(scope="module")
def services():
    result = compose_config(FILLED_IN)
    assert result.returncode == 0, result.stderr
    return yaml.safe_load(result.stdout)["services"]


def test_there_is_no_default_password():
    used = re.findall(r"(?<!\$)\$\{(\w+)(:\?)?", (INFRA / "compose.yaml").read_text())

    assert set(used) == {(name, ":?") for name in FILLED_IN}
    assert {value for _, value in VARIABLES} == {""}
    assert "POSTGRES_PASSWORD" in compose_config(FILLED_IN | {"POSTGRES_PASSWORD": ""}).stderr


def test_services_are_checked_unprivileged_and_published_on_loopback(services):
    assert re.findall(r"^USER (.*)", (INFRA / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]
    for name, service in services.items():
        assert name == "migrate" or service["healthcheck"]["test"]
        assert service.get("user", "root") != "root" or service["image"] == "ro-twin"
    ports = [port for service in services.values() for port in service.get("ports", [])]
    hosts = [port.split(":")[0] if isinstance(port, str) else port["host_ip"] for port in ports]
    assert hosts == ["127.0.0.1", "127.0.0.1"]


def test_the_image_is_built_once(services):
    assert [name for name, service in services.items() if "build" in service] == ["migrate"]


def test_containers_call_commands_that_exist(services):
    dockerfile = (INFRA / "Dockerfile").read_text()
    default = yaml.safe_load(re.search(r"^CMD (.*)", dockerfile, re.MULTILINE)[1])
    for command in (default, services["app"]["command"]):
        assert_rotwin_takes(command[1:])
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    assert set(re.search(r"/src\[(.*)\]", dockerfile)[1].split(",")) <= extras.keys()
    copied = re.findall(r"^!(.*)", (INFRA / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert [name for name in copied if not (ROOT / name).exists()] == []


def test_systemd_accepts_the_units_and_rotwin_their_commands(tmp_path):
    installed = str(Path(sys.executable).with_name("rotwin"))
    for unit in (INFRA / "systemd").iterdir():
        text = unit.read_text().replace("/opt/ro-twin/bin/rotwin", installed)
        (tmp_path / unit.name).write_text(text)
        for line in re.findall(r"^ExecStart=(.*)", text, re.MULTILINE):
            assert_rotwin_takes(shlex.split(line.replace("${PORT}", "8501"))[1:])

    units = [str(path).replace("@.", "@north.") for path in tmp_path.iterdir()]
    command = [need("systemd-analyze"), "verify", *units]
    result = subprocess.run(command, capture_output=True, text=True)

    assert len(units) == 6
    assert result.returncode == 0, result.stderr
    assert "rotwin" not in result.stderr
