import json
import os
import pty
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from io import StringIO

import pytest

from app.cli import main
from tests.api.site import DESIGN, SETTINGS, body, refusal
from tests.support.service import HETEROSIS, Service
from tests.support.waiting import free_port, wait_for


@pytest.fixture
def run(monkeypatch, capsys):
    """Run the command line here. Give its status, output and errors."""

    def run(*arguments, typed=""):
        monkeypatch.setattr(sys, "argv", ["heterosis", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", StringIO(typed))
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def submit(run, site, user, example, tmp_path, monkeypatch):
    monkeypatch.setenv("HETEROSIS_URL", site.url)
    monkeypatch.setenv("HETEROSIS_TOKEN", user.account["token"])
    monkeypatch.chdir(tmp_path)

    def submit(settings, *flags):
        (tmp_path / "settings.json").write_text(json.dumps(settings))
        inputs = [example / "counts.csv", "--samples", example / "samples.csv"]
        return run("submit", *inputs, "--settings", "settings.json", *flags)

    return submit


def test_user_manages_an_account_from_start_to_end(run, site, monkeypatch):
    monkeypatch.setenv("HETEROSIS_DATA_DIR", str(site.lab.config.data_dir))
    status, output, _ = run("user", "add", "user-a")
    token, url = (line.split()[-1] for line in output.splitlines())
    assert (status, body(site.client(token).get("/me"))["name"]) == (0, "user-a")
    body(site.client().post("/session", json={"link": url.rpartition("/")[2]}))
    assert "already" in run("user", "add", "USER-A")[2]

    run("user", "password", "user-a", typed="a few plain words\n")
    proof = {"name": "user-a", "password": "a few plain words"}
    body(site.client().post("/session", json=proof))
    assert "/sign-in/" in run("user", "link", "user-a", "--reset-password")[1]
    assert not body(site.client(token).get("/me"))["has_password"]

    person = site.client(run("user", "token", "user-a", "--revoke-others")[1].strip())
    refusal(site.client(token).get("/me"), 401)
    run("user", "set", "user-a", "--max-queued-jobs", 7, "--disabled")
    (line,) = (line for line in run("user", "list")[1].splitlines() if line.startswith("user-a "))
    assert line.split()[1:5] == ["disabled", "0", "of", "7"]
    run("user", "set", "user-a", "--default-limits", "--enabled")
    assert body(person.get("/me"))["usage"]["max_queued_jobs"] == 500

    assert run("user", "delete", "user-a", typed="n\n")[0] == 1
    assert run("user", "delete", "user-a", "--yes")[0] == 0
    assert "no user 'user-a'" in run("user", "token", "user-a")[2]


def test_user_makes_no_database_in_the_wrong_folder(run, tmp_path):
    status, _, errors = run("user", "add", "user-a", "--data-dir", tmp_path)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "--data-dir" in errors


def test_submit_uploads_waits_and_downloads(submit, site, user, tmp_path):
    def work():
        (job,) = wait_for(lambda: body(user.get("/jobs?mine=true"))["items"], "the job")
        site.finish(job["id"]).write(tmp_path / "expected")
        return job

    with ThreadPoolExecutor(1) as pool:
        worker = pool.submit(work)
        status, output, errors = submit(SETTINGS, "--name", "first try", "--format", "tsv")
    assert (status, worker.result()["name"]) == (0, "first try"), errors
    assert "NOT converged" in output
    results, expected = tmp_path / "results", tmp_path / "expected"
    assert {p.name for p in results.iterdir()} == {
        "summary.json",
        "genes.csv",
        "genes.tsv",
        "draws.nc",
    }
    assert (results / "genes.csv").read_bytes() == (expected / "genes.csv").read_bytes()
    assert json.loads((results / "summary.json").read_text()) == json.loads(
        (expected / "summary.json").read_text()
    )


def test_submit_comes_back_for_a_split_and_says_what_failed(
    submit, run, site, user, fitted, tmp_path
):
    job_id = submit(SETTINGS | {"design": DESIGN | {"split_by": ["block"]}}, "--no-wait")[1].strip()
    first, second = body(user.get(f"/splits/{body(user.get(f'/jobs/{job_id}'))['split_id']}"))[
        "jobs"
    ]
    site.store(first["id"], fitted.result)
    site.change(second["id"], state="failed", error="Out of memory.")
    status, _, errors = run("submit", "--job", job_id)
    assert (status, len(list(tmp_path.glob("results/*/genes.csv")))) == (1, 1)
    assert "failed: Out of memory." in errors
    site.store(second["id"], fitted.result)
    assert run("submit", "--job", job_id)[0] == 0
    assert len((tmp_path / "results/genes.csv").read_text().splitlines()) == 1 + 2 * 63
    assert len(json.loads((tmp_path / "results/summary.json").read_text())["analyses"]) == 2


def test_submit_names_samples_by_their_folders_as_fit_does(submit, run, user, tmp_path):
    names = ["A_1", "A_2", "AxB_1", "AxB_2", "B_1", "B_2"]
    for n, name in enumerate(names):
        (tmp_path / name).mkdir()
        rows = "".join(f"t{g}\t900\t700\t1.5\t{10 * g + n}\n" for g in range(1, 30))
        (tmp_path / name / "quant.sf").write_text(
            "Name\tLength\tEffectiveLength\tTPM\tNumReads\n" + rows
        )
    design = {"parent1": names[:2], "hybrid": names[2:4], "parent2": names[4:]}
    (tmp_path / "s.json").write_text(json.dumps({"design": design}))
    status, output, errors = run(
        "submit", *tmp_path.glob("*/quant.sf"), "--settings", "s.json", "--no-wait"
    )
    assert status == 0, errors
    assert body(user.get(f"/jobs/{output.strip()}"))["state"] == "queued"


def test_submit_says_what_is_wrong(submit, user):
    for settings, flags, status, words in [
        ({"design": DESIGN | {"hybrid": ["F1"]}}, [], 2, "F1"),
        (SETTINGS, ["--token", "wrong"], 1, "token is wrong"),
        (SETTINGS, ["--url", f"http://127.0.0.1:{free_port()}"], 1, "does not answer"),
        (SETTINGS, ["--url", "127.0.0.1:8000"], 2, "is no address"),
        (SETTINGS, ["--samples", "missing.csv"], 1, "missing.csv"),
        (SETTINGS, ["--out", "settings.json/results"], 2, "cannot be written"),
    ]:
        ended, _, errors = submit(settings, *flags)
        assert (ended, words in errors) == (status, True), errors
    assert body(user.get("/jobs?mine=true"))["total"] == 0


@pytest.mark.long
def test_submit_waits_through_a_restart_and_shows_a_bar_on_a_terminal(example, tmp_path):
    (tmp_path / "settings.json").write_text(json.dumps(SETTINGS))
    inputs = [example / "counts.csv", "--samples", example / "samples.csv"]
    with Service(tmp_path, workers=0) as service:
        screen, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (24, 120))
        with subprocess.Popen(
            [HETEROSIS, "submit", *inputs, "--settings", "settings.json", "--url", service.url],
            cwd=tmp_path,
            env=service.environment(),
            stderr=terminal,
        ) as client:
            os.close(terminal)
            shown = b""

            def read_until(text):
                nonlocal shown
                while text not in shown:
                    shown += os.read(screen, 4096)

            try:
                read_until(b"| number 1 in the queue")
                service.serve.stop()
                read_until(b"The service is away")
                service.workers = None
                service.start()
                with suppress(OSError):  # The terminal closes when the client ends.
                    read_until(b"\0")
                assert client.wait(60) == 0, shown
            finally:
                client.kill()
                os.close(screen)
    assert b"No worker can take this job" in shown
    assert len((tmp_path / "results/genes.csv").read_text().splitlines()) == 64
