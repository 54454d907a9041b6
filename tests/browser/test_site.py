"""The site in Chromium, opened from its files."""

from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

LONG_SUM = " + ".join(f"a_{{{n}}} x^{{{n}}}" for n in range(30))
PROSE = (
    f"See [the next paper](02_generalist.ipynb), where ${LONG_SUM}$.\n\n"
    + f"|{' a long heading |' * 12}\n|{'---|' * 12}\n|{' 1 |' * 12}\n\n"
    + f"$$\\frac{{dx}}{{dt}} = {LONG_SUM}$$\n\n" * 30
)
PAGES = ["index.html", "food-chain/index.html", "generalist/index.html"]


@pytest.fixture(scope="module")
def site(browser, new_tiny_project):
    project = new_tiny_project()
    project.write("food-chain", prose=PROSE)
    done = project.run("reproduce", "-p", "K", "11")
    assert done.returncode == 0, done.stderr
    return project.results


def wait_for_maths(page):
    page.wait_for_selector("html[data-typeset]", state="attached")


@pytest.mark.usefixtures("mathjax")
def test_a_claims_link_leads_to_its_verdict_with_the_maths_typeset(site, page):
    page.goto((site / "index.html").as_uri())
    page.locator(".claims tr[data-paper=food-chain]").get_by_role("link", name="theorem-1").click()
    page.wait_for_url("**/food-chain/index.html#cycles")
    wait_for_maths(page)

    verdict = page.locator(":target + .verdict")
    assert verdict.inner_text() == "✓ holds"
    assert page.evaluate("scrollY") > 900
    assert 0 <= verdict.bounding_box()["y"] < 880
    assert page.locator(".math > mjx-container").count() == page.locator(".math").count() == 32
    assert page.locator("mjx-merror").count() == 0


def test_claims_filter_by_paper_verdict_and_text(site, page):
    page.goto((site / "index.html").as_uri())

    def shown():
        rows = page.locator(".claims tbody tr:visible").all()
        return [(row.get_attribute("data-paper"), row.get_by_role("link").inner_text()) for row in rows]

    assert len(shown()) == 4
    page.select_option("[name=verdict]", "holds")
    assert len(shown()) == 3
    page.select_option("[name=paper]", "food-chain")
    page.fill("[name=words]", "BOUNDED orbits")
    assert shown() == [("food-chain", "lemma-2/x")]
    page.fill("[name=words]", "chaos")
    assert page.inner_text("output") == "No claim matches"
    page.get_by_role("link", name="1 refuted").click()
    assert shown() == [("generalist", "theorem-1")]


@pytest.mark.usefixtures("mathjax")
@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_a_phone_and_says_that_parameters_changed(site, page, name):
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((site / name).as_uri())
    wait_for_maths(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert "Changed parameters" in page.inner_text(".notice")
    assert errors == []


@pytest.mark.parametrize("name", PAGES)
def test_every_link_and_picture_is_there(site, page, name):
    page.goto((site / name).as_uri())
    assert set(page.eval_on_selector_all("img", "all => all.map(each => each.alt)")) == {"A teal field"}
    addresses = set(
        page.eval_on_selector_all("a[href], img", "all => all.map(each => each.href ?? each.src)")
    )
    assert {address.rpartition(".")[2] for address in addresses} >= {"ipynb", "json", "pdf", "png"}
    for address in map(urlsplit, addresses):
        file = site / url2pathname(address.path)
        assert file.is_file(), address
        assert not address.fragment or f'id="{unquote(address.fragment)}"' in file.read_text(), address
