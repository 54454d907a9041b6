import contextlib
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import trophic as tr

CLEAN = """\
name = "Café"

[equations]
x = "r*x*(1 - x/K) - alpha*x*y"
y = "lambda*x*y - E*y^2"

[parameters]
r = 0.5
K = 10
alpha = 0.001
lambda = "1/3"
E = 2

[initial]
x = 1
y = 2

[harvest]
profit = "E*y"
discount = 0.1
efforts = { E = [0, 3] }
"""


def meaning(model):
    return model.name, model.system, model.exact_values, model.initial, model.harvest


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(tmp_path, encoding, newline):
    path = tmp_path / "model.toml"
    path.write_bytes(CLEAN.replace("\n", newline).replace("r*x", "r×x").encode(encoding))
    assert meaning(tr.load(path)) == meaning(tr.loads(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("alpha", "α"),
        ("lambda", "λ"),
        (" - ", " − "),
        ("y^2", "y²"),
        ('"1/3"', "1/3  # a third"),
        ("0.001", "1e-3"),
        ("0.001", "1e−3"),
        ("0.5", ".5"),
        ('"E*y"', "“E*y”"),
        ('"lambda*x*y - E*y^2"', "lambda*x*y - E*y^2"),
        ("K = 10", "K\u00a0=\u00a010"),
    ],
)
def test_files_as_people_type_them(clean, typed):
    assert meaning(tr.loads(CLEAN.replace(clean, typed))) == meaning(tr.loads(CLEAN))


@pytest.mark.parametrize(
    ("clean", "wrong", "message"),
    [
        ("alpha*x", "alpah*x", "equations.x: unknown name 'alpah'; did you mean 'alpha'"),
        ("r = 0.5", "r = 0,5", "parameters.r: '0,5' has a comma"),
        ("r = 0.5", "r = nan", "parameters.r: nan is not a finite"),
        ("r = 0.5", "r = true", "parameters.r: True is not a number"),
        ("r = 0.5", "r = 0.5\nr = 1", "line 9, 'r': this name is used twice"),
        ("r = 0.5", "r = 0.5\nα = 1", "parameters.alpha: the name 'alpha' is used twice"),
        ("r = 0.5", "r = 0.5\nx = 1", "parameters.x: the name is used twice"),
        ("r = 0.5", "r = 0.5\npopulations = false", "belongs at the top"),
        ("[parameters]", "[paramters]", "did you mean 'parameters'"),
        ("[equations]", "[equation]", "did you mean 'equations'"),
        ("profit", "proffit", "did you mean 'harvest.profit'"),
        ("y = 2", "y = -2", "initial: the population y cannot be negative"),
        ("y = 2", "", "initial: the start lacks y"),
        ('y^2"', "y^2", "line 5, 'y': the closing quote is missing"),
        ("[0, 3]", "[3, 0]", "harvest.efforts.E: the lower bound"),
        ("[0, 3]", "[0, 1,5]", "harvest.efforts.E: write a range"),
        ("{ E =", "{ e =", "did you mean 'E'"),
        ("discount = 0.1", "discount = -1", "harvest.discount"),
        ('"Café"', '"' + "x" * 300_000 + '"', "larger than the limit"),
        ('"Café"', "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_one_message_has_the_file_the_key_and_the_cause(tmp_path, clean, wrong, message):
    path = tmp_path / "mine.toml"
    path.write_text(CLEAN.replace(clean, wrong), encoding="utf-8")
    with pytest.raises(tr.InputError) as error:
        tr.load(path)
    assert str(error.value).startswith(f"{path}: ") and message in str(error.value)


def test_a_damaged_file_is_a_model_or_our_error():
    generator, loaded = random.Random(1), 0
    for _ in range(1500):
        text = list(CLEAN)
        for _ in range(generator.randint(1, 3)):
            text[generator.randrange(len(text))] = generator.choice([*"\"'[]{}=,.#\n\\-09xEλ²\0", "", "inf"])
        with contextlib.suppress(tr.InputError):
            loaded += isinstance(tr.loads("".join(text)), tr.Model)
    assert 0 < loaded < 1500


def test_unknown_ids_and_missing_files(tmp_path):
    with pytest.raises(tr.InputError, match="did you mean 'refuge'"):
        tr.load("refugee")
    with pytest.raises(tr.InputError, match="No such file"):
        tr.load(tmp_path / "absent.toml")


def test_a_model_is_immutable_exact_and_portable():
    model = tr.loads(CLEAN)
    changed = model.with_values({"λ": "2/3"}, r=0.1)
    assert (changed.exact_values["lambda"], changed.exact_values["r"]) == (Fraction(2, 3), Fraction(1, 10))
    assert model.parameters["r"] == 0.5
    np.testing.assert_allclose(changed.rates([5, 2]), [0.24, 20 / 3 - 8])
    assert pickle.loads(pickle.dumps(changed)) == changed
    with pytest.raises(tr.InputError, match="did you mean 'K'"):
        model.with_values(k=1)
    with pytest.raises(tr.InputError, match="r: inf is not a finite"):
        model.with_values(r=np.inf)


def test_a_zero_parameter_lets_a_variable_factor_out():
    model = tr.load("refuge")
    assert [g is not None for g in model.reduced_system.per_capita] == [False, False, True, True]
    assert None not in model.with_values(sigma1=0, sigma2=0).reduced_system.per_capita


def test_arguments_of_the_wrong_kind_get_our_own_error():
    model = tr.load("food-chain")
    for call in (lambda: tr.load(model), lambda: tr.loads(b"[equations]"), lambda: model.rates([1, 2])):
        with pytest.raises(tr.InputError):
            call()


def test_an_equilibrium_serves_as_a_start():
    model = tr.load("food-chain")
    rest = tr.equilibria(model).interior
    assert tr.simulate(model, 10, rest).final == pytest.approx(rest.state)
