"""The service works when installed as users install it, away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.service import Service

pytestmark = pytest.mark.long
ROOT = Path(__file__).parents[2]


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """The tracked files as they are now, with nothing that was built, as a git repository."""
    copy = tmp_path / "repository"
    for name in filter(None, run("git", "ls-files", "-z", cwd=ROOT).split("\0")):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    run("git", "init", cwd=copy)
    run("git", "add", ".", cwd=copy)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run("git", *author, "commit", "--no-verify", "--no-gpg-sign", "-m", "Copy", cwd=copy)
    return copy


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_service_runs_a_job(tmp_path, repository, example, source):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip = [tmp_path / "venv/bin/python", "-m", "pip"]
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (requirement,) = tmp_path.glob("heterosis-*.whl")
    pins = ROOT / "requirements/constraints.txt"
    run(*pip, "install", "--no-compile", "--constraint", pins, requirement)
    shutil.rmtree(repository)

    program = [tmp_path / "venv/bin/heterosis"]
    with Service(
        tmp_path / "elsewhere", program=program, environment={"PYTHONPATH": ""}
    ) as service:
        job = example.submit(service)
        example.assert_undisturbed(service, job, 40)
        for path in ("/", "/docs", f"/api/v1/jobs/{job}/genes.xlsx"):
            assert service.client.get(path, follow_redirects=True).status_code == 200, path
