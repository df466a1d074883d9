"""From files to results, as a user goes."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.browser import hostile
from tests.browser.chromium import confirm, download, follow, menu, press, press_and_load, settle
from tests.browser.hostile import BLOCK, HYBRID, PARENT1, PARENT2, SAMPLES


def choose(page, files):
    page.get_by_label("Choose files").set_input_files(
        [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files.items()]
    )


def fill_in(page, **settings):
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    for name, value in settings.items():
        control = page.locator(f"#advanced [name$='.{name}']")
        (control.select_option if name in ("prior", "method") else control.fill)(str(value))


def run(page, service, **settings):
    fill_in(page, **hostile.QUICK | settings)
    press_and_load(page, "Run the analysis")
    if "/jobs/" in page.url:
        return service.job(page.url.split("/")[-1])
    return service.client.get("/api/v1/splits/" + page.url.split("/")[-1]).json()["jobs"]


def assign(page, roles, title="Role"):
    for unit, role in zip(roles, ("Parent 1", "Hybrid", "Parent 2"), strict=True):
        page.get_by_label(f"{title} of {unit}", exact=True).select_option(label=role)


def test_from_files_to_a_longer_run_and_a_comparison(page, service):
    page.goto("/")
    choose(page, {"counts.csv": hostile.counts(), "samples.csv": hostile.sheet()})
    expect(page.get_by_label("What samples.csv holds")).to_have_value("samples")
    press_and_load(page, "Upload and continue")

    page.get_by_label(f"Role of {HYBRID}", exact=True).select_option("")
    press(page, "Run the analysis")
    expect(page.get_by_role("alert")).to_contain_text("Assign at least one genotype")
    assign(page, (PARENT1, HYBRID, PARENT2))
    menu(page, BLOCK).select_option("covariates")
    page.get_by_label(f"Use {SAMPLES[0]}", exact=True).uncheck()
    page.reload()  # The draft must outlive this.
    expect(page.locator("#libraries rect title")).to_have_count(len(SAMPLES) - 1)
    first = run(page, service, fixed="nu = 4", coefficients="alpha.sigma_max = 5", fdr=0.1)
    settings = first["settings"]
    assert settings["design"].items() >= hostile.DESIGN.items()
    assert settings["design"]["covariates"] == [BLOCK]
    assert settings["design"]["exclude"] == SAMPLES[:1]
    assert settings["model"]["fixed"] == {"nu": 4}
    assert settings["model"]["coefficients"]["alpha"]["sigma_max"] == 5
    assert settings["calls"]["fdr"] == 0.1

    expect(page.locator("#verdict")).to_contain_text("2 chains of 40 draws were too few")
    press(page, "Run longer")
    page.get_by_label("Stop once converged").fill("64")
    press_and_load(page, "Carry on")
    expect(page.locator("#verdict")).to_contain_text("2 chains of 64 draws")

    follow(page, "Run again with changes")
    second = run(page, service, prior="normal")["settings"]
    assert second["design"] == settings["design"]
    assert second["model"] == settings["model"] | {"prior": "normal"}
    expect(page.locator("#verdict")).to_be_visible()
    follow(page, "Diagnostics")
    follow(page, "Compare with 1 other job on these samples")
    dic = service.client.get(f"/api/v1/jobs/{first['id']}/summary").json()["dic"]["dic"]
    expect(page.get_by_role("row").filter(has_text="adaptive")).to_contain_text(f"{dic:,.1f}")

    follow(page, "Jobs")
    expect(page.get_by_role("button", name="Compare by DIC")).to_be_disabled()
    for newest in range(2):
        page.get_by_role("checkbox").nth(newest).check()
    press_and_load(page, "Compare by DIC")
    expect(page.locator("tbody tr")).to_have_count(2)


@pytest.mark.long
def test_the_example_starts_from_its_suggestion_and_can_be_split(page, service):
    page.goto("/")
    page.get_by_role("button", name="Try the example").focus()
    with page.expect_event("load"):
        page.keyboard.press("Enter")
    expect(page.get_by_label("Role of LineAxLineB")).to_have_value("hybrid")
    expect(menu(page, "block")).to_have_value("covariates")
    menu(page, "block").select_option("split_by")
    parts = run(page, service, warmup=20, draws=10)
    assert len(parts) == 2

    table = download(page, page.get_by_role("link", name="CSV")).decode("utf-8-sig")
    analyses = {row["analysis"] for row in csv.DictReader(io.StringIO(table))}
    assert analyses == {part["split_label"] for part in parts}
    expect(page.get_by_role("heading", level=1)).to_have_text("Example (simulated)")
    expect(page.locator("#warnings")).to_contain_text("has not converged")
    expect(page.locator("#overlap img, #versus img")).to_have_count(2)
    follow(page, parts[1]["split_label"])
    expect(page.locator("#lists")).to_contain_text("LineAxLineB above both parents")


def test_samples_can_be_assigned_one_by_one_and_to_several_crosses(page, service, dataset):
    page.goto(f"/datasets/{dataset}")
    assign(page, (PARENT1, HYBRID, PARENT2))
    press(page, "Add another cross")
    assign(page, (HYBRID, PARENT2, PARENT1), "Role in cross 2")
    page.get_by_label("Assign by").select_option("")
    page.get_by_label(f"Role in cross 1 of {SAMPLES[0]}", exact=True).select_option("")
    one, other = (part["settings"]["design"] for part in run(page, service, warmup=10, draws=8))
    assert one["column"] is None
    assert one["parent1"] == SAMPLES[1:4]
    assert (other["parent1"], other["parent2"]) == (one["hybrid"], SAMPLES[:4])


def test_a_refused_upload_keeps_what_was_entered(page):
    page.refusals.append(422)
    page.goto("/")
    page.get_by_label("Name of the data set").fill("Roots")
    files = page.evaluate_handle(
        """() => {
          const files = new DataTransfer();
          files.items.add(new File(["gene,a,b\\ng1,5,3\\n<b class=injected>,-4,2\\n"], "bad.csv"));
          return files;
        }"""
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": files})
    press(page, "Upload and continue")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("bad.csv.*<b class=injected>"))
    expect(page.get_by_label("Name of the data set")).to_have_value("Roots")
    expect(page.locator("#files li")).to_have_count(1)

    choose(page, {"bad.csv": hostile.counts()})
    press_and_load(page, "Upload and continue")
    expect(page.get_by_role("heading", level=1)).to_have_text("Roots")
    expect(page.locator("#roles select")).to_have_count(len(SAMPLES))
    follow(page, "Data sets")
    confirm(page, "Delete", page.get_by_role("row", name="Roots"))
    expect(page.get_by_role("link", name="Roots")).to_have_count(0)


def test_a_dropped_folder_names_its_samples(page, tmp_path):
    for n, sample in enumerate(("A_1", "AxB_1", "B_1")):
        rows = "".join(f"t{g}\t900\t750.5\t{g}.5\t{40 * g + n}\n" for g in range(1, 9))
        (folder := tmp_path / "salmon" / sample).mkdir(parents=True)
        (folder / "quant.sf").write_text(f"Name\tLength\tEffectiveLength\tTPM\tNumReads\n{rows}")
    page.goto("/")
    protocol = page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(tmp_path / "salmon")], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        protocol.send(
            "Input.dispatchDragEvent", {"type": step, "x": 300, "y": 380, "data": dragged}
        )
    expect(page.locator("#files li")).to_have_count(3)
    page.refusals.append(422)  # The checks will find no replicates.
    press_and_load(page, "Upload and continue")
    expect(page.get_by_label("Role of AxB_1")).to_have_value("hybrid")


def test_a_refused_design_is_explained_before_it_is_run(page, dataset):
    page.refusals.append(422)
    page.goto(f"/datasets/{dataset}")
    assign(page, (PARENT1, HYBRID, PARENT2))
    for sample in SAMPLES[:4]:
        page.get_by_label(f"Use {sample}", exact=True).uncheck()
    expect(page.locator("#findings")).to_contain_text("is left after the tick boxes")
    fill_in(page, fixed="nu is large")
    press(page, "Run the analysis")
    expect(page.get_by_role("alert")).to_contain_text("“nu is large” cannot be read")


@pytest.mark.long
def test_measurements_go_through_the_normal_means_model(page, service):
    rows = [
        [f"group{n}", *(5 * (n < 4) + (n * k % 7 - 3) / 4 for k in (1, 2, 3))] for n in range(30)
    ]
    page.goto("/")
    choose(page, {"heights.csv": hostile.as_csv([["group", "r1", "r2", "r3"], *rows])})
    page.get_by_label("What heights.csv holds").select_option("measurements")
    press_and_load(page, "Upload and continue")
    job = run(page, service, prior="spike_slab", chains=4, draws="")
    assert job["settings"]["model"]["likelihood"] == "normal"
    expect(page.locator("#verdict")).to_contain_text("The run has converged")
    expect(page.locator("#volcano")).to_contain_text("Mean differs from zero (4)")
    follow(page, "Groups")
    follow(page, "group0")
    expect(page.locator("#expression img")).to_be_visible()
    follow(page, "Diagnostics")
    settle(page)
    expect(page.locator("figure img")).to_have_count(4)
    follow(page, "Take away")
    report = download(page, page.get_by_role("button", name="Download the report")).decode()
    assert "Mean differs from zero: 4 groups" in report


def test_a_job_shows_its_place_and_progress_and_can_be_cancelled(page, service, submit):
    running = submit(draws=500_000)
    try:
        waiting = submit()
        page.goto(f"/jobs/{running}")
        expect(page.locator("#progress")).to_contain_text(re.compile(r"\d (s|min|h)\s*Time left"))
        before = page.locator("progress").get_attribute("value")
        expect(page.locator("progress")).not_to_have_attribute("value", before)

        page.goto(f"/jobs/{waiting}")
        expect(page.locator("#progress")).to_contain_text("place 1 in the queue")
        confirm(page, "Cancel the job")
        assert service.job(waiting)["state"] == "cancelled"
        follow(page, "Administration")
        expect(page.locator("#workers")).to_contain_text("Busy")
        confirm(page, "Cancel the job")
        assert service.job(running)["state"] == "cancelled"
    finally:
        service.client.delete(f"/api/v1/jobs/{running}")

    page.goto(f"/jobs/{waiting}")
    press_and_load(page, "Resume")
    expect(page.locator("#verdict")).to_be_visible()
    press(page, "Rename")
    page.get_by_label("New name").fill("Second try")
    press_and_load(page, "Save")
    expect(page.get_by_role("heading", level=1)).to_have_text("Second try")
    confirm(page, "Delete")
    assert service.client.get(f"/api/v1/jobs/{waiting}").status_code == 404
