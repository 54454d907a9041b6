"""Whatever is passed, only the library's own errors come back."""

import inspect
import pickle

import numpy as np
import pytest

import trophic as tr
from trophic.public import guarded

PACKAGES = [tr, tr.harvest, tr.proof, tr.plot, tr.explore, tr.show]
FUNCTIONS = {
    f"{package.__name__}.{name}": function
    for package in PACKAGES
    for name in package.__all__
    if inspect.isfunction(function := getattr(package, name))
}


def required(function):
    parameters = inspect.signature(function).parameters.values()
    return [p for p in parameters if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def call(function, first, other):
    """`function` with `first` as its first argument, and `other` for each of the rest that it needs."""
    rest = required(function)[1:]
    named = {p.name: other for p in rest if p.kind == p.KEYWORD_ONLY}
    return function(first, *[other] * (len(rest) - len(named)), **named)


@pytest.mark.parametrize(
    "name", [n for n, f in FUNCTIONS.items() if required(f) and required(f)[0].annotation is tr.Model]
)
def test_an_id_in_place_of_a_model_gets_advice(name):
    other = {"K": [1, 2]} if name in ("trophic.sweep", "trophic.basins", "trophic.bifurcation_curves") else 1
    with pytest.raises(tr.InputError, match=r"tr\.load"):
        call(FUNCTIONS[name], "food-chain", other)


@pytest.mark.parametrize("name", [n for n, f in FUNCTIONS.items() if required(f)])
@pytest.mark.parametrize("wrong", [None, 3, "food-chain", object()], ids=["none", "number", "text", "object"])
def test_no_foreign_exception_escapes(name, wrong):
    model, parameters = tr.load("food-chain"), required(FUNCTIONS[name])
    for first in [wrong, model][: len(parameters)]:
        try:
            call(FUNCTIONS[name], first, wrong)
        except Exception as error:
            assert isinstance(error, tr.TrophicError), repr(error)


@pytest.mark.parametrize(
    "text", ["with_values(3)", "with_set([])", "index(0)", "formula(None)", "rates('x')", "tied(2)"]
)
def test_a_models_methods_refuse_too(text):
    with pytest.raises(tr.TrophicError):
        eval(f"tr.load('food-chain').{text}")


def test_a_failure_of_linear_algebra_is_a_solvers():
    with pytest.raises(tr.SolverError, match="Singular matrix"):
        guarded(np.linalg.inv)(np.zeros((2, 2)))


def test_the_callers_own_exceptions_pass():
    with pytest.raises(ZeroDivisionError):
        tr.sweep(tr.load("food-chain"), {"K": [5]}, 1, progress=lambda done, total: 1 / 0)
    with pytest.raises(TypeError, match="t_end"):
        tr.simulate(tr.load("food-chain"))


def test_public_functions_pickle():
    assert pickle.loads(pickle.dumps(tr.simulate)) is tr.simulate
    assert pickle.loads(pickle.dumps(tr.optimal_harvest)) is tr.optimal_harvest
