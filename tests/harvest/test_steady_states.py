"""Reference numbers for the papers' models come from a separate computation by elimination and Newton."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import trophic as tr


def numbers(point):
    return [*point.state, *point.effort.values()]


@pytest.mark.parametrize("seed", range(6))
def test_clarks_golden_rule(clark, golden_rule, seed):
    random = np.random.default_rng(seed)
    model = clark.with_values(
        {n: round(v * random.uniform(0.6, 1.4), 3) for n, v in clark.parameters.items()}
    )
    p, q, c = (model.parameters[name] for name in "pqc")
    optimum = tr.optimal_equilibria(model).optimum
    assert optimum["x"] == pytest.approx(golden_rule(model), rel=1e-12)
    assert optimum.shadow_prices[0] == pytest.approx(p - c / (q * optimum["x"]), rel=1e-10)
    assert optimum.singular
    assert tr.bionomic_equilibria(model).interior["x"] == pytest.approx(c / (p * q), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("generalist", [9.5771965472886, 1.6212078655224, 2, 1.5574938154266]),
        ("intraguild", [0.16, 0.00873989325007191, 0.0459506192103237, 0.785309487539604]),
        ("competitor", [3, 2, 15.1, 44.9, 13]),
    ],
)
def test_bionomic_interior(name, expected):
    found = tr.bionomic_equilibria(tr.load(name))
    assert found.complete
    assert found[0] is found.interior
    assert_allclose(numbers(found.interior), expected, rtol=1e-11)


@pytest.mark.parametrize("name", ["generalist", "refuge", "intraguild", "competitor"])
def test_every_bionomic_state_rests_and_earns_nothing(name):
    for point in tr.bionomic_equilibria(tr.load(name), negative=True):
        assert_allclose(point.model.rates(point.state), 0, atol=1e-8)
        assert point.model.evaluate(point.model.harvest.profit, point.state) == pytest.approx(0, abs=1e-8)


def test_boundary_and_infeasible_bionomic_states():
    model = tr.load("intraguild")
    found = tr.bionomic_equilibria(model)
    assert found.on("x")["k"] == pytest.approx(0.84)
    assert_allclose(numbers(found.on("x", "z")), [0.16, 0, 0.0459459459459459, 0.794054054054054])
    (wrong,) = found.infeasible
    assert wrong["y"] == pytest.approx(5.34263838846675)
    assert wrong.reason == "k is negative"
    assert found[-1] is wrong
    assert all(point.coexisting for point in tr.bionomic_equilibria(model, boundary=False))


def test_a_line_of_bionomic_states_is_a_continuum():
    found = tr.bionomic_equilibria(tr.load("intraguild").with_values(q1=0.375))
    assert [sample.present for sample in found.continua] == [("x", "y")]
    with pytest.raises(tr.NoSubject, match="not isolated"):
        found.on("x", "y")


def test_the_cases_of_two_efforts():
    model = tr.load("competitor").with_set("example2")
    cases = {point.active: point for point in tr.bionomic_equilibria(model, boundary=False)}
    assert_allclose(numbers(cases["E1", "E2"]), [0.5, 1.5, 5.75, 17.5, 17.5])
    assert_allclose(numbers(cases["E1",]), [0.5, 3.25, 4, 17.5, 0])
    assert_allclose(numbers(cases["E2",]), [5 / 3, 1.5, 31 / 6, 0, 35])
    assert cases["E1",].margins["E2"] == pytest.approx(0.175)
    assert "E2 is idle but would earn" in cases["E1",].reason
    assert tr.bionomic_equilibria(model.with_values(c2=0.6)).interior.active == ("E1",)
    closed = tr.bionomic_equilibria(model.with_values(c1=1, c2=1)).interior
    assert_allclose(numbers(closed), [5 / 3, 5, 5 / 3, 0, 0])


def test_negative_stocks_are_listed_on_request():
    model = tr.load("competitor").with_values(c2=2)
    assert all(point.state.min() >= 0 for point in tr.bionomic_equilibria(model))
    (point,) = [p for p in tr.bionomic_equilibria(model, boundary=False, negative=True) if len(p.active) == 2]
    assert point["N3"] == pytest.approx((3.45 - 0.01 * 3 - 0.2 * 20) / 0.2)
    assert "N3 is negative" in point.reason


def test_two_fleets_that_share_a_price():
    model = tr.loads(
        '[equations]\nx = "x*(1 - x) - A*x"\ny = "y*(1 - y) - B*y"\n[parameters]\nA = 0\nB = 0\n[harvest]\n'
        'profit = "(2 - A*x - B*y)*(A*x + B*y) - 0.75*(A + B)"\nefforts = { A = [0, 1], B = [0, 1] }'
    )
    # At x = y = 1/2 the price is 3/2, which just pays for either effort.
    assert_allclose(numbers(tr.bionomic_equilibria(model).interior), 0.5)


OPTIMA = {
    "generalist": (
        [10.587146900642, 0.22726591389459, 11.120717049804, 0.37418002150689],
        [0.73555228946273, 6.4436818794753, 8.2015548178746],
        6.8255802037078,
        [1.7578690168716, 0.44656840527332, -0.39656840527332, -1.7078690168716],
    ),
    "intraguild": (
        [0.343476959455358, 0.0985810986268139, 0.0960223541871425, 0.461919587730686],
        [1.33543862553614, -0.276307273689134, 0.432236596889795],
        0.211879003674246,
        [2.33378046011177, 0.328403859334732, -0.0284038593347316, -2.03378046011177],
    ),
    "competitor": (
        [1.2847556273473, 2.76737162226492, 4.09025056406143, 5.72866558979052, 16.5976181875603],
        [12.2164186035538, 4.57969436438629, -3.26810956543587],
        3.00265554056599,
        [0.533293498510861, -0.483293498510861],
    ),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_singular_optima(name):
    model = tr.load(name).with_set("example2") if name == "competitor" else tr.load(name)
    found = tr.optimal_equilibria(model)
    optimum = found.optimum
    assert found.complete
    assert optimum.singular
    assert optimum.stable
    results = numbers(optimum), optimum.shadow_prices, optimum.rent, optimum.canonical_eigenvalues
    for result, expected in zip(results, OPTIMA[name], strict=True):
        assert_allclose(result, expected, rtol=1e-9)


def test_a_regular_optimum_has_roots_paired_about_half_the_discount_rate():
    optimum = tr.optimal_equilibria(tr.load("refuge"), boundary=False).interior
    assert optimum["E"] == pytest.approx(0.8421596788, rel=1e-9)
    assert optimum.locally_optimal
    assert not optimum.singular
    real = optimum.canonical_eigenvalues.real
    assert_allclose(real + real[::-1], np.full(8, 0.05), atol=1e-10)


def test_of_two_singular_states_one_is_no_saddle():
    found = tr.optimal_equilibria(tr.load("competitor").with_values(p2=5, c1=0.4, c2=0.1, delta=0.05))
    singular = [point for point in found.interiors if not point.at_bound]
    assert_allclose([point["N1"] for point in singular], [5.6178750857, 6.8255548566], rtol=1e-9)
    assert [point.saddle for point in singular] == [False, True]
    with pytest.raises(tr.NoSubject, match="not unique"):
        _ = found.interior


def test_a_minimum_fails_legendre_clebsch(fishery):
    for profit in ("-(2*x - 0.4)*E", "(E - 0.5)^2"):
        (point,) = [p for p in tr.optimal_equilibria(fishery(profit=profit)).interiors if not p.at_bound]
        assert not point.legendre_clebsch


def test_efforts_whose_order_matters_fail_gohs_condition():
    model = tr.loads(
        'populations = false\n[equations]\nx = "A - x"\ny = "B - y"\n[parameters]\nA = 0\nB = 0\n[harvest]\n'
        'profit = "k*A*y - x^2 - y^2"\ndiscount = 0\nefforts = { A = [-1, 1], B = [-1, 1] }'.replace(
            "B = 0\n", "B = 0\nk = 1\n"
        )
    )
    assert not tr.optimal_equilibria(model).interior.legendre_clebsch
    assert tr.optimal_equilibria(model.with_values(k=0)).interior.legendre_clebsch


def test_a_small_fleet_works_at_its_bound(fishery):
    bound, beyond = tr.optimal_equilibria(fishery(most=0.2))
    assert dict(bound.at_bound) == {"E": "upper"}
    assert_allclose(numbers(bound), [0.8, 0.2])
    assert bound.shadow_prices[0] == pytest.approx(2 * 0.2 / (0.1 + 0.8))
    assert bound.switching["E"] > 0
    assert not beyond.within_bounds
    assert "outside its bounds" in beyond.reason


def test_a_fishery_that_never_pays_stays_closed(clark):
    optimum = tr.optimal_equilibria(clark.with_values(c=20)).optimum
    assert numbers(optimum) == [10, 0]
    assert dict(optimum.at_bound) == {"E": "lower"}


def test_endless_impatience_is_open_access():
    model = tr.load("competitor").with_set("example2").with_values(delta=1e6)
    optimum = tr.optimal_equilibria(model, boundary=False).interior
    assert_allclose(list(optimum.effort.values()), 17.5, rtol=1e-6)
    assert optimum.rent == pytest.approx(7.6562482773e-07, rel=1e-6)
    assert optimum.locally_optimal


def test_gompertz_growth_is_solved_by_search(fishery):
    model = fishery(rate="-x*log(x) - E*x")
    found = tr.optimal_equilibria(model)
    # The golden rule: F'(x) - c'(x) F(x) / (p - c(x)) = discount, with c(x) = 0.4/x.
    stock = brentq(lambda x: -np.log(x) - 1 - 0.4 * np.log(x) / (2 * x - 0.4) - 0.1, 0.21, 1)
    assert not found.complete
    assert found.optimum["x"] == pytest.approx(stock, rel=1e-9)
    assert tr.bionomic_equilibria(model).interior["E"] == pytest.approx(np.log(5))
    assert "may be incomplete" in found._repr_markdown_()


def test_no_interior_state_is_no_subject():
    with pytest.raises(tr.NoSubject, match="no feasible bionomic equilibrium with all species"):
        _ = tr.bionomic_equilibria(tr.load("intraguild").with_values(q1=0.1)).interior


@pytest.mark.parametrize("discount", [0, 0.1])
@pytest.mark.parametrize("cost", ["0.1*E", "0.1*E + E^2", "0.1*E + exp(E) - 1 - E"])
def test_a_closed_web_is_harvested_on_the_level_set_of_its_start(cost, discount):
    terms = (
        f'[parameters]\nE = 0\np = 1\n[harvest]\nprofit = "p*P*E - ({cost})"\n'
        f"discount = {discount}\nefforts = {{ E = [0, 2] }}\n"
    )
    unstarted = tr.loads('[equations]\nN = "(0.1 + E - N)*P"\nP = "(N - 0.1 - E)*P"\n' + terms)
    with pytest.raises(tr.NoSubject, match="a start is needed"):
        _ = tr.optimal_equilibria(unstarted).optimum
    closed, reduced = unstarted.with_start([1, 0.5]), tr.loads('[equations]\nP = "(1.4 - P - E)*P"\n' + terms)

    assert_allclose(
        numbers(tr.bionomic_equilibria(closed).interior)[1:],
        numbers(tr.bionomic_equilibria(reduced).interior),
    )
    found, expected = tr.optimal_equilibria(closed), tr.optimal_equilibria(reduced).optimum
    optimum = found.optimum
    assert "N + P = 1.5" in found._repr_markdown_()
    assert optimum.stable
    assert optimum.catch["E"] == pytest.approx(expected.catch["E"])
    assert_allclose(numbers(optimum), [1.5 - expected["P"], *numbers(expected)])
    assert_allclose(np.diff(optimum.shadow_prices), expected.shadow_prices)
    assert_allclose(optimum.canonical_eigenvalues, expected.canonical_eigenvalues, rtol=1e-6)
    moved = tr.harvest.track_optimum(closed.with_values(p=1.1), optimum)
    assert_allclose(numbers(moved)[1:], numbers(tr.optimal_equilibria(reduced.with_values(p=1.1)).optimum))
