"""The site in Chromium, opened from its files."""

from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

expect = pytest.importorskip("playwright.sync_api").expect

LONG_SUM = " + ".join(f"a_{{{n}}} x^{{{n}}}" for n in range(30))
PROSE = (
    f"See [the next paper](02_generalist.ipynb), where ${LONG_SUM}$. The pond is never chaotic.\n\n"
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


def claims_shown(page):
    rows = page.locator(".claims tbody tr:visible").all()
    return [(row.get_attribute("data-paper"), row.get_by_role("link").inner_text()) for row in rows]


def test_a_claims_link_leads_to_its_verdict_with_the_maths_typeset(site, offline):
    page = offline
    page.goto((site / "index.html").as_uri())
    page.locator(".claims tr[data-paper=food-chain]").get_by_role("link", name="theorem-1").click()
    page.wait_for_url("**/food-chain/index.html#cycles")

    verdict = page.locator(":target + .verdict")
    assert verdict.inner_text() == "✓ holds"
    expect(verdict).to_be_in_viewport()
    assert page.evaluate("scrollY") > 900
    assert page.locator(".math:has(math)").count() == page.locator(".math").count() == 32
    assert page.evaluate("document.fonts.ready.then(all => [...all].map(font => font.status))") == ["loaded"]


def test_filters_live_in_the_address(site, offline):
    page = offline
    index = (site / "index.html").as_uri()
    page.goto(index)
    assert len(claims_shown(page)) == 4
    page.select_option("[name=verdict]", "holds")
    assert len(claims_shown(page)) == 3
    page.select_option("[name=paper]", "food-chain")
    page.fill("[name=words]", "BOUNDED orbit")
    # `page.url` lags behind the browser, so the address has to be awaited.
    expect(page).to_have_url(f"{index}?paper=food-chain&verdict=holds&words=BOUNDED+orbit#claims")
    page.reload()
    assert claims_shown(page) == [("food-chain", "lemma-2/x")]
    page.fill("[name=words]", "walrus")
    assert page.inner_text("output") == "Nothing matches"
    page.get_by_role("link", name="1 refuted").click()
    page.wait_for_url("**verdict=refuted#claims")
    assert claims_shown(page) == [("generalist", "theorem-1")]


def test_a_search_from_a_papers_page_finds_the_prose(site, offline):
    page = offline
    page.goto((site / "generalist/index.html").as_uri())
    page.fill("[name=words]", "chaos")
    page.keyboard.press("Enter")
    expect(page.locator(".places li p")).to_have_text(["The pond is never chaotic."])
    page.locator(".places li a").click()
    page.wait_for_url("**/food-chain/index.html#The-model")


TEXTS = [
    "theorem-1 Orbits are bounded",
    "theorem-10/proof needs Lemma 1",
    "theorem-4.6.2 The equilibria are stable",
    "figure-12/hopf A chaotic orbit",
    "Figures 1, 3.12 and 120 show the optimum of harvesting",
    "The adjoint equation (4.13) has α32 = 12",
    "eq-4.13 One sign",
    "Theorems 5 to 7 hold, by Section 4.13",
    "Equations (3.9) to (3.11)",
]
FOUND = {
    "chaos": [3],
    "optimal harvest": [4],
    "Fig. 12": [3],
    "fig12": [3],
    "Figure 3.12": [4],
    "(4.13)": [5, 6],
    "Eq. (4.13)": [5, 6],
    "4.13": [5, 6, 7],
    "(3.10)": [8],
    "Theorem 1": [0],
    "thm 6": [7],
    "Theorem 4.6": [2],
    "theorem-10/proof": [1],
    "stability of the equilibrium": [2],
    "alpha32": [5],
    "α₃₂": [5],
    "Theorem 2": [],
    "(*[": [],
}


def test_search_takes_what_people_type(site, offline):
    offline.goto((site / "index.html").as_uri())
    script = """([texts, query]) => {
        const terms = texts.map(search.terms), tests = search.tests(query, new Set(terms.flat()));
        return terms.flatMap((each, place) => (tests.every((test) => test(each)) ? place : []));
    }"""
    assert {query: offline.evaluate(script, [TEXTS, query]) for query in FOUND} == FOUND


@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_a_phone_and_says_that_parameters_changed(site, offline, name):
    offline.set_viewport_size({"width": 360, "height": 740})
    offline.goto((site / name).as_uri())
    assert offline.evaluate("document.documentElement.scrollWidth") <= 360
    assert "Changed parameters" in offline.inner_text(".notice")


def test_contents_and_the_code_switch_stay_in_reach_on_a_phone(site, offline):
    page = offline
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((site / "food-chain/index.html").as_uri() + "#cycles")
    expect(page.locator(".contents summary")).to_be_in_viewport()
    expect(page.locator(".code pre:visible")).to_have_count(0)
    page.get_by_label("Show code").check()
    expect(page.locator(".code pre:visible")).to_have_count(4)
    page.click(".contents summary")
    page.get_by_role("link", name="The model").click()
    expect(page.locator(".contents ol")).to_be_hidden()
    bar, heading = (page.locator(each).bounding_box() for each in (".contents", "#The-model"))
    assert bar["y"] + bar["height"] <= heading["y"] < 200


def test_a_reader_skips_to_the_content_and_goes_on_in_the_dark(site, offline):
    page = offline
    page.emulate_media(color_scheme="dark")
    page.goto((site / "food-chain/index.html").as_uri())
    expect(page.locator("body")).to_have_css("background-color", "rgb(22, 25, 28)")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator(":target h1")).to_have_text("About food-chain")
    page.get_by_label("Dark").uncheck()
    page.click("[rel=next]")
    expect(page.locator("h1")).to_have_text("About generalist")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    page.click("[rel=prev]")
    expect(page.locator("h1")).to_have_text("About food-chain")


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
        assert not address.fragment or f'id="{unquote(address.fragment)}"' in file.read_text(
            encoding="utf-8"
        ), address
