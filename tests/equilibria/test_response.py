import numpy as np
import pytest

import trophic as tr
from trophic.analysis.response import elasticities

HUMP = '[equations]\nx = "x*(1 + a*(2 - a) - x)"\ny = "y*(b - y)"\n[parameters]\na = 0.5\nb = 3'


def test_trends_follow_the_closed_form():
    model = tr.loads(HUMP)
    assert tr.response(model, "a", [0, 0.9]).trend("x") == "rises"
    assert tr.response(model, "a", [1.1, 2]).trend("x") == "falls"
    assert tr.response(model, "a", [0, 2]).trend("y") == "stays level"


def test_a_turn_between_the_given_values_refutes_the_claim():
    found = tr.response(tr.loads(HUMP), "a", [0, 0.5, 1.2])
    assert (np.diff(found.states[:, 0]) > 0).all()
    assert found.check("x", "rises").verdict == "refuted"
    assert tr.response(tr.loads(HUMP), "a", [0, 0.5]).check("x", "rises").verdict == "holds"


def test_there_is_no_response_without_stable_coexistence():
    with pytest.raises(tr.NoSubject, match="with E = 5"):
        tr.response(tr.load("refuge"), "E", [0.5, 5])
    with pytest.raises(tr.NoSubject, match="not stable"):
        tr.response(tr.load("generalist"), "E", [0, 0.76])


def test_elasticities_match_differences_of_exact_equilibria():
    model = tr.load("generalist")
    rest = tr.equilibria(model).interior
    for name, found in elasticities(rest).items():
        low, high = (
            tr.equilibria(model.with_values({name: model.parameters[name] * factor})).interior.state
            for factor in (1 - 1e-6, 1 + 1e-6)
        )
        np.testing.assert_allclose(found, (high - low) / 2e-6 / rest.state, atol=1e-7)
