"""The container files, as far as they can be checked without a Docker engine."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.service.faults import EAGER, assert_resumed, running_worker, wait_for_checkpoints
from tests.support.service import Service
from tests.support.waiting import wait_for

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]


def lint(tool, *arguments):
    command = [Path(sys.executable).with_name(tool), *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_dockerfile_passes_hadolint_and_names_files_that_exist():
    lint("hadolint", "Dockerfile")
    named = re.findall(r"requirements/\S+", (ROOT / "Dockerfile").read_text())
    assert named
    assert all((ROOT / name).is_file() for name in named)


def test_the_compose_file_fits_its_schema_and_the_dockerfile():
    lint("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml")
    stages = re.findall(r"^FROM \S+ AS (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    targets = {service["build"]["target"] for service in SERVICES.values() if "build" in service}
    assert targets == {"cpu", "cuda"} <= set(stages)
    assert all("healthcheck" in service for service in SERVICES.values())
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_no_secret_has_a_default():
    uses = re.findall(r"\$\{(\w+)(..)", COMPOSE)
    assert set(uses) == {
        ("POSTGRES_PASSWORD", ":?"),
        ("REDIS_PASSWORD", ":?"),
        ("HETEROSIS_TOKEN", ":?"),
    }


def test_the_topology_runs_as_processes_with_no_shared_disk(
    tmp_path, example, postgres_url, redis_server
):
    assert SERVICES["api"]["command"][-2:] == ["--workers", "0"]
    connections = {"database_url": postgres_url, "broker_url": redis_server.url}
    assert set(SERVICES["worker"]["environment"]) == {f"HETEROSIS_{n.upper()}" for n in connections}

    with Service(tmp_path, workers=0, lease_seconds=8, **EAGER, **connections) as service:
        options = SERVICES["worker"]["command"][1:]
        machines = [service.add_worker(*options, data_dir=tmp_path / n, token=None) for n in "ab"]
        wait_for(lambda: service.client.get("/healthz").json()["workers"] == 2, "both workers")

        job = example.submit(service, example.many_draws)
        beside = example.submit(service)
        wait_for_checkpoints(service, job)
        process = running_worker(service, job)
        next(machine for machine in machines if process in machine.family()).kill()

        assert_resumed(service, example, job)
        example.assert_undisturbed(service, beside, 40)
        assert running_worker(service, job, attempt=2) != process

        redis_server.stop()
        unannounced = example.submit(service)
        assert service.client.get("/healthz").json()["broker"] is False
        redis_server.start()
        example.assert_undisturbed(service, unannounced, 40)
        assert redis_server.password not in service.log()
