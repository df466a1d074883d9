"""One application per database for all tests, which keep apart by acting as new users."""

from types import SimpleNamespace

import pytest

from heterosis.simulate import simulate
from tests.api.site import Site, body


@pytest.fixture(scope="session")
def sqlite_site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("sqlite")) as site:
        yield site


@pytest.fixture(scope="session")
def postgresql_site(tmp_path_factory, postgres):
    with Site(tmp_path_factory.mktemp("postgresql"), database_url=postgres.new_database()) as site:
        yield site


@pytest.fixture
def site(request):
    """On SQLite, unless the test is marked with `on_both_databases`."""
    return request.getfixturevalue(f"{getattr(request, 'param', 'sqlite')}_site")


@pytest.fixture
def user(site):
    return site.new_user()


@pytest.fixture
def colleague(site):
    return site.new_user()


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """A folder with 60 simulated genes, then one of zeros, a repeated id and a formula."""
    folder = tmp_path_factory.mktemp("example")
    simulate(60).write(folder)
    with (folder / "counts.csv").open("a") as counts:
        counts.write("silent" + ",0" * 12 + "\n")
        counts.write("gene01" + ",50" * 12 + "\n")
        counts.write("=SUM(A1)" + ",30,31,32,33" + ",300" * 4 + ",34,35,36,37\n")
    return folder


@pytest.fixture(scope="session")
def files(example):
    return {
        part: (f"{part}.csv", (example / f"{part}.csv").read_bytes())
        for part in ("counts", "samples")
    }


@pytest.fixture
def job(user, files):
    """A queued job of `user`."""
    return body(user.submit(files), 202)


@pytest.fixture(scope="session")
def fitted(sqlite_site, files):
    """A finished job that no test changes, with the result that the library gave for it."""
    owner = sqlite_site.new_user()
    job = body(owner.submit(files), 202)
    result = sqlite_site.finish(job["id"])
    return SimpleNamespace(owner=owner, path=f"/jobs/{job['id']}", job=job, result=result)


@pytest.fixture
def finished(site, job, fitted):
    """A finished job of `user`."""
    site.store(job["id"], fitted.result)
    return job
