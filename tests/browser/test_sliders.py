"""The sliders of a static page, and their integrator beside `tr.simulate` and closed forms."""

import base64
import io
import json
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from PIL import Image

import trophic as tr
from trophic import shipped
from trophic.presentation.claims import OUTPUT_VARIABLE
from trophic.presentation.site.export import describe
from trophic.presentation.site.pages import write_notebook_page
from trophic.presentation.site.sliders import save_sliders

expect = pytest.importorskip("playwright.sync_api").expect

FOLLOW = """model => {
    const orbit = followOrbit(model, model.opening);
    for (let step = orbit.next(); ; step = orbit.next()) if (step.done) return JSON.stringify(step.value);
}"""
TAGS = "</script><img src=x onerror=go()> $a$ \\(b\\) {{ 1 }}"


def model_of(equations, parameters, initial, top="", more=""):
    tables = {"equations": equations, "parameters": parameters, "initial": initial}
    text = "".join(f"\n[{name}]\n" + lines.replace(";", "\n") for name, lines in tables.items())
    return tr.loads(f"{top}{text}\n{more}")


def write_page(explorer, folder):
    file = io.BytesIO()
    Image.new("RGB", (8, 8)).save(file, "png")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(OUTPUT_VARIABLE, str(folder))
        save_sliders(explorer, file.getvalue())
    shown = [{"image/png": base64.b64encode(file.getvalue()).decode()}, {"text/markdown": "It settles."}]
    cell = nbformat.v4.new_code_cell(
        "explorer", outputs=[nbformat.v4.new_output("display_data", d) for d in shown]
    )
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), folder / "tiny.ipynb")
    write_notebook_page(folder / "tiny.ipynb", "Tiny")
    return (folder / "index.html").as_uri()


@pytest.fixture(scope="module")
def pond(tmp_path_factory):
    presets = {"Rich": {"K": 16, "m": "1/3", "x0": 2, "t_end": 600}}
    explorer = tr.explore.dynamics(tr.load("food-chain"), ["m", "K"], diagram="K", presets=presets)
    return write_page(explorer, tmp_path_factory.mktemp("pond"))


@pytest.fixture(scope="module")
def follow(browser, pond):
    page = browser.new_page(offline=True)
    page.goto(pond)

    def run(model, t_end):
        found = json.loads(page.evaluate(FOLLOW, describe(tr.explore.dynamics(model, t_end=t_end))))
        return np.array(found["t"]), np.array(found["states"]).T, found["failure"]

    yield run
    page.close()


def agree(follow, model, t_end, tolerance=1e-5):
    t, states, failure = follow(model, t_end)
    assert (failure, t[-1]) == ("", t_end)
    expected = tr.simulate(model, t_end, times=t).states
    assert (abs(states - expected) <= tolerance * abs(expected).max(axis=0)).all()
    assert not model.populations or states.min() >= 0
    return t, states, expected


@pytest.mark.parametrize("name", shipped.model_files())
def test_the_shipped_models_agree_with_simulate(follow, name):
    model = tr.load(name)
    agree(follow, model, 200)
    for factors in np.random.default_rng(1).uniform(0.7, 1.4, (2, len(model.parameters))):
        changes = {n: round(v * f, 4) for (n, v), f in zip(model.parameters.items(), factors, strict=True)}
        agree(follow, model.with_values(changes), 100)


CASES = {
    "Ivlev": ('x = "x*(1 - x/K) - y*(1 - exp(-2*x))"; y = "y*(0.3 - exp(-2*x))"', "K = 4", "x = 1; y = 1"),
    "ratio": ('x = "x*(1 - x) - a*x*y/(x + y)"; y = "x*y/(x + y) - y/4"', "a = 2", "x = 0.2; y = 1"),
    "absent": ('x = "x*(1 - x) - a*x*y/(x + y)"; y = "x*y/(x + y) - y/4"', "a = 2", "x = 0.2; y = 0"),
    "fed in turn": ('z = "y - z"; y = "x - y"; x = "s - x"', "s = 2", "x = 0; y = 0; z = 0"),
    "keywords": (
        'this = "lambda*this*(1 - this/Math) - p*u"; u = "this - u"',
        "lambda = 1; Math = 3; p = 0.1",
        "this = 1; u = 1",
    ),
    "functions": ('x = "atan(x) + tanh(x) - x^n*log(1 + x) + x*cos(pi*x)/cosh(x)"', "n = 1.5", "x = 0.1"),
    "large units": ('x = "x*(1 - x/K) - x*y/K"; y = "y*(x/K - 0.5)"', "K = 1e12", "x = 1e11; y = 1e3"),
}


@pytest.mark.parametrize("name", CASES)
def test_awkward_models_agree_with_simulate(follow, name):
    agree(follow, model_of(*CASES[name]), 60)


def test_a_population_recovers_from_a_crash_at_the_right_time(follow):
    model = model_of('x = "x*(1 - y)"; y = "y*(x - a)"', "a = 1", "x = 60; y = 1")
    _, states, expected = agree(follow, model, 150, 1e-4)
    assert states.min() < 1e-20
    assert states == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_stiff_model_takes_few_steps(follow):
    rates = 'x = "-a*x + 1e4*y*z"; y = "a*x - 1e4*y*z - 3e7*y^2"; z = "3e7*y^2"'
    model = model_of(rates, "a = 0.04", "x = 1; y = 0; z = 0")
    t, states, _ = agree(follow, model, 40)
    # Robertson's reaction, as in Hairer and Wanner.
    assert states[-1] == pytest.approx([0.7158271, 9.185535e-6, 0.2841637], rel=1e-6)
    assert len(t) < 10_000
    assert len(agree(follow, model, 100_000)[0]) < 15_000


def test_states_that_are_not_populations_may_be_negative(follow):
    lorenz = tr.load(Path(__file__).parents[1] / "benchmarks/lorenz.toml")
    assert agree(follow, lorenz, 8)[1].min() < -5
    slow_fast = model_of(
        'x = "y"; y = "mu*(1 - x^2)*y - x"', "mu = 100", "x = 2; y = 0", "populations = false"
    )
    agree(follow, slow_fast, 200, 1e-3)


def test_a_population_that_dies_in_finite_time_stays_dead(follow):
    t, states, failure = follow(model_of('x = "-a*sqrt(x)"; y = "1 - y"', "a = 1", "x = 1; y = 2"), 5)
    assert failure == ""
    assert states == pytest.approx(np.transpose([np.maximum(1 - t / 2, 0) ** 2, 1 + np.exp(-t)]), abs=1e-7)
    assert states[-1, 0] == 0


def test_a_quota_of_zero_is_no_quota(follow):
    t, states, failure = follow(model_of('x = "-x - H"', "H = 0", "x = 1"), 1000)
    assert failure == ""
    assert states[:, 0] == pytest.approx(np.exp(-t))


@pytest.mark.parametrize(
    ("rate", "start", "top", "words", "time"),
    [
        ("x*(1 - x) - a/2", 1, "", "x reaches zero", np.pi),
        ("x*(1 - x) - a/2", 0, "", "x reaches zero", 0),
        ("a*x^2", 0.5, "", "blows up", 2),
        ("-a*x^2", -0.5, "populations = false", "blows up", 2),
        ("a*x*50", 1, "", "too large", np.log(1e100) / 50),
        ("a/(2 - x)", 1, "", "singular", 0.5),
        ("-a/x", 1, "populations = false", "singular", 0.5),
    ],
)
def test_a_run_that_fails_says_when_and_why(follow, rate, start, top, words, time):
    model = model_of(f'x = "{rate}"', "a = 1", f"x = {start}", top)
    _, states, failure = follow(model, 10)
    assert words in failure
    assert float(re.search(r"t = ([\d.]*\d)", failure)[1]) == pytest.approx(time, rel=5e-3)
    assert top or states.min() >= 0


def part(page, name):
    return page.locator(f"[data-part={name}]")


def enter(page, name, text):
    page.get_by_label(name, exact=True).fill(text)
    page.keyboard.press("Enter")


def expect_end(page, model, t_end):
    expect(page.locator(".sliders")).to_have_attribute("data-state", "drawn")
    numbers = [float(each) for each in re.findall(r"= ([\d.]*\d)", part(page, "status").inner_text())]
    assert numbers == pytest.approx([t_end, *tr.simulate(model, t_end).final], rel=1e-3)


def test_sliders_presets_and_boxes_redraw_the_run(offline, pond):
    page, model = offline, tr.load("food-chain")
    page.goto(f"{pond}#sliders")
    expect_end(page, model, 200)
    expect(page.locator(".sliders")).to_be_in_viewport(ratio=1)
    opening = part(page, "series").screenshot()

    page.get_by_label("Slider for K").press("End")
    expect_end(page, model.with_values(K=model.ranges["K"][1]), 200)
    assert part(page, "series").screenshot() != opening

    part(page, "preset").select_option("Rich")
    expect_end(page, model.with_values(K=16, m="1/3").with_start({"x": 2}), 600)
    expect(part(page, "changes")).to_have_text("Changed: K = 16, m = 0.3333333333, x0 = 2, t_end = 600")
    expect(part(page, "stale")).to_be_hidden()

    part(page, "reset").click()
    enter(page, "m", "2/3")
    expect_end(page, model.with_values(m="2/3"), 200)
    expect(part(page, "stale")).to_contain_text("computed for m = 1.2")
    part(page, "restore").click()
    expect_end(page, model, 200)
    expect(part(page, "stale")).to_be_hidden()
    expect(part(page, "preset")).to_have_value("Opening values")


def test_a_bad_value_is_refused_and_the_last_one_stands(offline, pond):
    for name, text in [("m", "much"), ("m", ""), ("m", "1/0"), ("x0", "-1"), ("t_end", "0")]:
        offline.goto(pond)
        offline.get_by_text("More settings").click()
        expect(offline.get_by_text("The last value stands")).to_have_count(0)
        before = offline.get_by_label(name, exact=True).input_value()
        enter(offline, name, text)
        expect(part(offline, "refusal")).to_contain_text("The last value stands")
        expect(offline.get_by_label(name, exact=True)).to_have_value(before)


def test_a_models_words_stay_text_and_a_failure_is_shown(offline, tmp_path):
    more = f"[labels]\nx = '{TAGS}'"
    model = model_of('x = "x*(1 - x) - lambda"', "lambda = 0.1", "x = 1", more=more)
    offline.goto(
        write_page(tr.explore.dynamics(model, ["lambda", "x0"], presets={TAGS: {"lambda": 0.5}}), tmp_path)
    )
    expect_end(offline, model, 200)
    assert TAGS in offline.inner_text(".series .key")
    assert offline.locator(".sliders img").count() == 0
    part(offline, "preset").select_option(TAGS)
    expect(part(offline, "status")).to_contain_text(
        "This run fails. The population x reaches zero at t = 3.1416"
    )


def test_without_scripts_the_still_picture_shows(browser, pond):
    page = browser.new_page(java_script_enabled=False)
    page.goto(pond)
    assert page.get_by_text("It settles.").is_visible()
    assert not page.locator(".sliders").is_visible()
    page.close()
