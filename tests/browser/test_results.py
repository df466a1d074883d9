"""The pages and files show the numbers that the API gives, and names stay text in all of them."""

import csv
import io
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from app.pages.words import CLASSES
from tests.browser.chromium import confirm, download, follow, menu, press, settle, take_secret
from tests.browser.hostile import GENES, HYBRID, INJECTED, NAME, PARENT1, PARENT2

SVG = "{http://www.w3.org/2000/svg}"
UNLABELLED = """[...document.querySelectorAll("input:not([hidden]), select, textarea")]
  .filter((control) => !control.labels.length && !control.ariaLabel).map((c) => c.outerHTML)"""


@pytest.fixture
def read(service, job):
    def read(route, **query):
        reply = service.client.get(f"/api/v1/jobs/{job}/{route}", params=query)
        return reply.raise_for_status().json()

    return read


def saved(page, figure, format):
    return download(page, page.locator(f"#{figure} [data-save={format}]"))


def axis(drawing, anchor, place):
    """Give the map from pixels to values that a reader would take from an axis's labels."""
    ticks = []
    for label in drawing.findall(f"{SVG}text[@text-anchor='{anchor}']"):
        if (number := (label.text or "").replace("\N{MINUS SIGN}", "-")).strip(
            "-.0123456789"
        ) == "":
            ticks.append((float(label.get(place)) - 4 * (place == "y"), float(number)))
    return np.poly1d(np.polyfit(*zip(*ticks, strict=True), 1))


def plotted(drawing, group):
    x, y = axis(drawing, "middle", "x"), axis(drawing, "end", "y")
    points = np.array([(x(float(c.get("cx"))), y(float(c.get("cy")))) for c in group])
    return points, np.abs([x.coeffs[0], y.coeffs[0]])


def assert_drawn(drawing, group, expected):
    """Each gene has a point within a pixel or so, and each point a gene."""
    points, per_pixel = plotted(drawing, group)
    distances = np.abs((points[:, None] - np.array(expected)) / per_pixel).max(axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1.1


def test_every_page_keeps_names_as_text_labels_its_controls_and_fits_a_phone(page, job, dataset):
    page.set_viewport_size({"width": 375, "height": 700})
    of_job = [f"/jobs/{job}{tab}" for tab in ("", "/genes", "/diagnostics", "/export")]
    of_genes = [f"/jobs/{job}/genes/{row}" for row in (1, 3, 299)]
    named = ["/jobs", "/datasets", f"/datasets/{dataset}?like={job}", *of_job, *of_genes]
    for path in ("/", "/account", "/admin", "/sign-in", *named):
        policy = page.goto(path).headers["content-security-policy"]
        assert "default-src 'none'; script-src 'self';" in policy
        settle(page)
        assert page.locator(INJECTED).count() == 0, path
        assert page.evaluate(UNLABELLED) == [], path
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
        assert page.locator("figure .empty").count() == 0, path
        if path in named:
            assert NAME in page.locator("main").inner_text(), path


def test_the_overview_counts_and_plots_each_gene_where_it_belongs(page, job, read):
    page.goto(f"/jobs/{job}")
    expect(page.locator(".lead")).to_contain_text(f"{HYBRID} against {PARENT1} and {PARENT2}")
    for name, count in read("summary")["classes"].items():
        expect(page.locator(f".tile.{name} strong")).to_have_text(str(count))

    genes = read("genes", page_size=1000, filter="status=ok")["items"]
    drawing = ElementTree.fromstring(saved(page, "effects", "svg"))
    for name, group in zip(reversed(CLASSES), drawing.findall(f"{SVG}g"), strict=True):
        expected = [(g["alpha_mean"], g["delta_mean"]) for g in genes if g["class"] == name]
        assert bool(len(group)) == bool(expected)
        if expected:
            assert_drawn(drawing, group, expected)

    page.get_by_label("Question").select_option("de")
    expect(page.locator("#volcano svg")).to_have_attribute(
        "aria-label", f"Volcano plot: {PARENT1} and {PARENT2} differ"
    )
    drawing = ElementTree.fromstring(saved(page, "volcano", "svg"))
    uncalled = [
        (np.log2(gene["parent2_mean"] / gene["parent1_mean"]), -np.log10(gene["q_de"]))
        for gene in genes
        if gene["q_de"] > 0.05
    ]
    assert_drawn(drawing, drawing.find(f"{SVG}g"), uncalled)
    picture = saved(page, "volcano", "png")
    assert picture.startswith(b"\x89PNG")
    assert struct.unpack(">I", picture[16:20]) == (1920,)


def test_a_point_can_be_zoomed_to_named_and_opened(page, job, read):
    page.set_viewport_size({"width": 1280, "height": 1400})
    page.goto(f"/jobs/{job}")
    gene = read("genes", sort="-delta_mean")["items"][0]

    def place_of_gene():
        plot = page.locator("#effects .plot > svg")
        drawing = ElementTree.fromstring(
            plot.evaluate("(svg) => new XMLSerializer().serializeToString(svg)")
        )
        (x,) = (axis(drawing, "middle", "x") - gene["alpha_mean"]).roots
        (y,) = (axis(drawing, "end", "y") - gene["delta_mean"]).roots
        return plot.bounding_box()["x"] + x, plot.bounding_box()["y"] + y

    x, y = place_of_gene()
    page.mouse.move(x - 20, y - 10)
    page.mouse.down()
    page.mouse.move(x + 60, y + 60)
    page.mouse.up()
    expect(page.get_by_role("button", name="Zoom out")).to_be_visible()
    assert place_of_gene()[0] < x
    page.mouse.move(*place_of_gene())
    expect(page.locator("#effects .tip")).to_contain_text(gene["gene"])
    page.mouse.click(*place_of_gene())
    expect(page.locator("h2.large")).to_have_text(gene["gene"])
    seen = read(f"genes/{gene['row']}")["observations"]
    expect(page.locator("#expression path title")).to_have_count(len(seen))
    expect(page.get_by_role("row", name=f"Expression of {HYBRID}")).to_contain_text(
        f"{gene['hybrid_q025']:,.0f} to {gene['hybrid_q975']:,.0f}"
    )


def test_the_table_searches_sorts_filters_and_downloads_what_it_shows(page, job, read):
    def ids(**query):
        return [gene["gene"] for gene in read("genes", **{"page_size": 25} | query)["items"]]

    shown = page.locator("#genes tbody a")
    page.goto(f"/jobs/{job}/genes")
    expect(shown).to_have_text(ids(sort="q_high"))
    press(page, "Next")
    expect(shown).to_have_text(ids(sort="q_high", page=2))
    page.get_by_label("Called as").select_option("de")
    page.get_by_label("False discovery rate").fill("0.5")
    page.get_by_label("Least mean count").fill("50")
    press(page, HYBRID)
    wanted = {"call": "de", "fdr": 0.005, "filter": "mean_count>=50", "sort": "-hybrid_mean"}
    expect(shown).to_have_text(ids(**wanted))
    page.reload()
    expect(page.locator("#found")).to_contain_text(f"{read('genes', **wanted)['total']} genes")
    table = download(page, page.get_by_role("link", name="CSV")).decode("utf-8-sig")
    assert [row["gene"] for row in csv.DictReader(io.StringIO(table))] == ids(
        **wanted, page_size=999
    )

    page.get_by_label("Search").fill("no such gene")
    follow(page, "Clear the filters")
    menu(page, "Class").select_option("above_both")
    page.get_by_label("Search").fill("<script>")
    expect(shown).to_have_text(GENES[:1])


def test_the_diagnostics_show_any_hyperparameter(page, job, read):
    found = read("summary")["hyperparameters"]
    page.goto(f"/jobs/{job}/diagnostics")
    worst = max(found, key=lambda name: found[name]["rhat"] or 0)
    expect(page.locator("#trace svg")).to_have_attribute("aria-label", f"Trace of {worst}")
    press(page, "nu")
    drawing = ElementTree.fromstring(saved(page, "trace", "svg"))
    value = axis(drawing, "end", "y")
    lines = drawing.findall(f"{SVG}polyline[@stroke-opacity]")
    for line, chain in zip(lines, read("traces")["traces"]["nu"], strict=True):
        heights = [float(point.split(",")[1]) for point in line.get("points").split()]
        assert value(heights) == pytest.approx(chain, abs=abs(value.coeffs[0]))


def test_the_report_stands_alone(page, job, read, tmp_path):
    page.goto(f"/jobs/{job}/export")
    high = (
        download(page, page.get_by_role("button", name="Ids as text").first).decode().splitlines()
    )
    assert high == read("calls")["genes"]["high"]
    assert set(GENES) <= set(high)
    report = tmp_path / "report.html"
    report.write_bytes(download(page, page.get_by_role("button", name="Download the report")))

    page.context.set_offline(True)
    page.goto(report.as_uri())
    assert page.locator(f"{INJECTED}, script, [src], [href]").count() == 0
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(page.locator(".card").first).to_have_css("border-radius", "10px")
    expect(page.locator("figure .plot > svg")).to_have_count(5)
    expect(page.locator("#methods")).to_contain_text(read("summary")["provenance"]["methods"])
    assert page.locator("pre").first.text_content().splitlines() == high
    assert page.locator(".points circle").count() > 300


def test_a_share_link_opens_the_results_read_only_until_it_is_revoked(page, visit, service, job):
    page.goto(f"/jobs/{job}/export")
    press(page, "Make a share link")
    link = take_secret(page)

    guest = visit(service)
    guest.goto(link)
    expect(guest.locator("#effects canvas")).to_be_visible()
    for tab in ("Diagnostics", "Genes", GENES[0], "Take away"):
        follow(guest, tab)
        settle(guest)
        assert guest.url.startswith(link)
        assert guest.locator("[data-api], figure .empty").count() == 0
    assert b"q_high" in download(guest, guest.get_by_role("link", name="CSV").first)
    assert b"<circle" in download(guest, guest.get_by_role("button", name="Download the report"))

    confirm(page, "Revoke")
    guest.refusals.append(404)
    guest.goto(link)
    expect(guest.locator("main")).to_contain_text("was revoked")
