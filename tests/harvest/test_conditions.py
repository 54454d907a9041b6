import numpy as np
import pytest
import sympy

import trophic as tr


def same(left, right):
    return sympy.cancel(left - right) == 0


def test_current_value_conditions_of_the_logistic_fishery(clark):
    found = tr.harvest.pontryagin(clark)
    assert same(found.hamiltonian, found.formula("(p*q*x - c)*E + mu1*(r*x*(1 - x/K) - q*E*x)"))
    assert same(found.adjoint["x"], found.formula("delta*mu1 - p*q*E - mu1*(r - 2*r*x/K - q*E)"))
    assert same(found.switching["E"], clark.formula("p*q*x - c - mu1*q*x", **found.names))
    assert found.linear
    with pytest.raises(tr.NoSubject, match="not quadratic"):
        _ = found.stationary_effort


@pytest.mark.parametrize("name", ["generalist", "refuge", "intraguild", "competitor"])
def test_present_value_is_current_value_discounted(name):
    model = tr.load(name)
    current, present = tr.harvest.pontryagin(model), tr.harvest.pontryagin(model, present_value=True)
    rate = model.harvest.discount
    factor = present.formula("exp(-rate*t)", rate=rate)
    change = {lam: factor * mu for lam, mu in zip(present.costates, current.costates, strict=True)}
    for x, mu in zip(model.variables, current.costates, strict=True):
        gap = present.adjoint[x].xreplace(change) - factor * (current.adjoint[x] - rate * mu)
        assert sympy.expand(gap) == 0


def test_a_quadratic_hamiltonian_gives_the_effort():
    found = tr.harvest.pontryagin(tr.load("refuge"))
    assert not found.linear
    assert same(found.stationary_effort["E"], found.formula("(p*q*z - c - mu3*q*z)/(2*omega*q^2*z^2)"))


def test_steady_costates_are_the_shadow_prices():
    model = tr.load("generalist")
    optimum = tr.optimal_equilibria(model, boundary=False).optimum
    formulas = tr.harvest.pontryagin(model).steady_costates.values()
    prices = [optimum.model.evaluate(each, optimum.state) for each in formulas]
    np.testing.assert_allclose(prices, [0.73555228946, 6.4436818795, 8.2015548179], rtol=1e-9)


def test_costates_avoid_the_models_own_names():
    model = tr.loads(
        '[equations]\nx = "x*(1 - x) - mu1*x"\n[parameters]\nmu1 = 0.1\n'
        '[harvest]\nprofit = "mu1*x"\ndiscount = 0\nefforts = { mu1 = [0, 1] }'
    )
    found = tr.harvest.pontryagin(model)
    assert same(found.switching["mu1"], found.formula("x - mu1_*x"))
    assert tr.optimal_equilibria(model).optimum["mu1"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "function",
    ["pontryagin", "bionomic_equilibria", "optimal_equilibria", "optimal_harvest", "follow", "yield_curve"],
)
def test_a_missing_table_is_named(function):
    with pytest.raises(tr.InputError, match=r"no \[harvest\] table"):
        getattr(tr.harvest, function)(tr.load("food-chain"))


def test_each_result_asks_only_for_the_terms_it_needs(fishery):
    bare = fishery(terms="")
    assert tr.bionomic_equilibria(bare).interior["x"] == pytest.approx(0.2)
    assert tr.harvest.yield_curve(bare).optimal is None
    with pytest.raises(tr.InputError, match="no discount"):
        tr.optimal_equilibria(bare)
    with pytest.raises(tr.InputError, match="no horizon"):
        tr.optimal_harvest(fishery(terms="discount = 0.1"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"eta": -1}, "discount"),
        ({"horizon": 0}, "horizon"),
        ({"E_max": 0}, "bound"),
        ({"eta": 1e3}, "shorten"),
    ],
)
def test_changed_terms_are_checked(values, cause):
    with pytest.raises(tr.InputError, match=cause):
        tr.optimal_harvest(tr.load("refuge").with_values(values))
