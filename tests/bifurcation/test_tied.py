import pytest
from pytest import approx

import trophic as tr


def test_tied_parameters_follow_their_formulas():
    model = tr.load("refuge")
    tied = model.tied(sigma1="sigma1*mu", sigma2="0.15*mu", mu=1).with_values(mu=2)
    assert tied.rates(model.state()) == approx(
        model.with_values(sigma1=0.54, sigma2=0.3).rates(model.state())
    )
    assert "sigma1" not in {*tied.parameters, *tied.ranges, *tied.meanings}


def test_the_harvest_table_follows_unless_an_effort_is_tied():
    model = tr.load("competitor")
    assert model.tied(p2="2*p1").harvest.profit == model.harvest.profit.subs("p2", 2 * model.symbols["p1"])
    assert model.tied(E2="E1").harvest is None


@pytest.mark.parametrize(
    ("ties", "message"),
    [
        ({"sigma1": "mu"}, "unknown name 'mu'"),
        ({"sigma3": "0.2"}, "did you mean"),
        ({"x": "r"}, "is a variable"),
        ({"r": "x"}, "only free parameters"),
        ({"r": "s", "s": "K"}, "only free parameters"),
    ],
)
def test_bad_ties(ties, message):
    with pytest.raises(tr.InputError, match=message):
        tr.load("refuge").tied(ties)
