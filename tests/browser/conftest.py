import re

import pytest
from playwright.sync_api import sync_playwright

from tests.browser import hostile
from tests.browser.chromium import Visitor, find_chromium
from tests.conftest import require
from tests.support.service import Service


# Not for the session: while Playwright is open, its event loop would break other tests' own.
@pytest.fixture(scope="module")
def browser():
    require(find_chromium(), "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium())


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A first start, which prints a sign-in link and a token."""
    with Service(tmp_path_factory.mktemp("pages"), token=None) as service:
        service.token = re.search(r"shown this once: (\S+)", service.log())[1]
        service.client.headers["Authorization"] = f"Bearer {service.token}"
        yield service


@pytest.fixture
def visit(browser):
    """Opens browsers, and fails the test if any of their pages logged an error."""
    visitors = []

    def open_page(service, token=None):
        visitors.append(Visitor(browser, service.url, token))
        return visitors[-1].page

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    assert [fault for visitor in visitors for fault in visitor.unexpected_faults()] == []


@pytest.fixture
def page(visit, service):
    """The administrator's browser."""
    return visit(service, service.token)


@pytest.fixture(scope="session")
def dataset(service):
    files = {"counts": ("<b>.csv", hostile.counts()), "samples": ("sheet.csv", hostile.sheet())}
    reply = service.client.post("/api/v1/datasets", files=files, data={"name": hostile.NAME})
    return reply.raise_for_status().json()["id"]


@pytest.fixture(scope="session")
def submit(service, dataset):
    def submit(**sampler):
        design = hostile.DESIGN | {"covariates": [hostile.BLOCK]}
        settings = {"design": design, "sampler": hostile.QUICK | sampler}
        reply = service.client.post(f"/api/v1/datasets/{dataset}/jobs", json=settings)
        return reply.raise_for_status().json()["id"]

    return submit


@pytest.fixture(scope="session")
def job(service, submit):
    """A finished job, which no test may change."""
    finished = service.wait(submit())
    assert finished["state"] == "succeeded", finished["error"]
    return finished["id"]
