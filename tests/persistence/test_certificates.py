from fractions import Fraction
from functools import reduce
from operator import getitem
from pathlib import Path

import flint
import numpy as np
import pytest

import trophic as tr
from trophic import proof
from trophic.numerics.algebra import Budget, TooHard
from trophic.numerics.algebra.bernstein import negative_points


@pytest.fixture(scope="module")
def certificates(build, enrichment):
    chain = tr.load("food-chain")
    return {
        "chain": proof.global_stability(chain).certificate,
        "permanence": proof.permanence(chain).certificate,
        "dulac": proof.global_stability(enrichment).certificate,
        "signed": proof.global_stability(build({"x": "y", "y": "-y - x - x^3"}, False)).certificate,
    }


def times(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))


def test_a_certificate_is_saved_and_loaded(certificates, recheck, tmp_path):
    for certificate in certificates.values():
        certificate.save(tmp_path / "proof.json")
        loaded = proof.load_certificate(tmp_path / "proof.json")
        assert loaded == certificate
        assert recheck(loaded) is None
        assert "$V$ falls" in loaded._repr_markdown_()


@pytest.mark.parametrize("text", [None, "", "[]", '{"format": 2}', '{"scale": ["1/0"]}'])
def test_what_is_no_certificate_is_refused(text, tmp_path):
    if text is not None:
        (tmp_path / "proof.json").write_text(text, encoding="utf-8")
    with pytest.raises(tr.InputError, match=r"proof\.json"):
        proof.load_certificate(tmp_path / "proof.json")


@pytest.mark.parametrize(
    ("name", "path", "spoil", "part"),
    [
        ("chain", ["rates", 0], lambda rate: f"{rate} + x/(x - 1000)", "poles"),
        ("chain", ["rates", 2], lambda rate: f"{rate} - 1/10**9", "growth"),
        ("chain", ["scale", 0], times(-1), "scale"),
        ("chain", ["scale", 1], times("1.01"), "basin"),
        ("chain", ["growth"], lambda steps: steps[:-1], "growth"),
        ("chain", ["growth", 0, "rate"], times("1e-9"), "growth"),
        ("chain", ["bounds", 0, "limit"], times("0.8"), "bounds"),
        ("chain", ["bounds", 0, "margin"], times(0), "bounds"),
        ("chain", ["bounds"], lambda bounds: bounds[:1], "bounds"),
        ("chain", ["function", "logs", 0], lambda _: "-1", "function"),
        ("chain", ["function", "logs"], lambda _: ["0", "0", "0"], "fall"),
        ("chain", ["function", "monomials"], lambda terms: [*terms, [[-1, 0, 0], "-1"]], "function"),
        ("chain", ["function", "polynomial"], lambda terms: [*terms, [[1, 1, 0], "5"]], "fall"),
        ("chain", ["function", "margin"], times(0), "margin"),
        ("chain", ["function", "margin"], lambda _: "1", "fall"),
        ("chain", ["basin", "form", 0, 0], times(50), "basin"),
        ("chain", ["basin", "rate"], times(10), "basin"),
        ("chain", ["basin", "radius"], times(64), "basin"),
        ("chain", ["basin", "level"], times(64), "basin"),
        ("chain", ["basin", "core"], times(8), "basin"),
        ("chain", ["basin", "core"], times("1e-6"), "fall"),
        ("permanence", ["claim"], lambda _: "global stability", "claim"),
        ("permanence", ["strip"], lambda _: "1", "fall"),
        ("permanence", ["function", "logs", 2], times(0), "function"),
        ("permanence", ["function", "logs", 2], times("1e9"), "fall"),
        ("dulac", ["multiplier"], lambda _: [], "multiplier"),
        ("dulac", ["multiplier"], lambda _: None, "claim"),
        ("dulac", ["multiplier", 0, 1], times(3), "multiplier"),
        ("signed", ["function", "monomials", 0, 1], times(-1), "function"),
        ("signed", ["function", "monomials", -1, 1], times("1.001"), "fall"),
    ],
)
def test_a_spoiled_certificate_is_rejected(name, path, spoil, part, certificates, recheck):
    data = certificates[name].as_data()
    holder = reduce(getitem, path[:-1], data)
    holder[path[-1]] = spoil(holder[path[-1]])
    assert recheck(data) == part


def test_the_checker_shares_no_code():
    lines = Path(__file__).with_name("checker.py").read_text(encoding="utf-8").splitlines()
    imported = {line.split()[1] for line in lines if line.lstrip().startswith(("import ", "from "))}
    assert imported and not any(name.startswith(("trophic", "flint")) for name in imported)


def doubts(polynomial, work=1e6):
    return list(
        negative_points(polynomial, [flint.fmpq(0)] * 2, [None] * 2, lambda *box: False, Budget(work))
    )


@pytest.mark.parametrize("seed", range(8))
def test_subdivision_tells_a_shallow_dip_from_a_near_miss(seed):
    x, y = flint.fmpq_mpoly_ctx.get(("x", "y"), "lex").gens()
    a, b = (flint.fmpq(int(k), 97) for k in np.random.default_rng(seed).integers(1, 900, 2))
    bowl, depth = ((x - a) ** 2 + (y - b) ** 2) * (1 + x * y), flint.fmpq(1, 10**20)
    assert doubts(bowl + depth) == []
    assert doubts(bowl - depth)[0] == pytest.approx((float(a), float(b)))


def test_subdivision_reaches_corners_and_infinity():
    x, y = flint.fmpq_mpoly_ctx.get(("x", "y"), "lex").gens()
    assert doubts(x**2 - x * y + y**2) == doubts(x**4 - x**2 * y + y**2) == []
    assert doubts(x**2 - 3 * x * y + y**2 + 10**9 * x**3)
    assert doubts(10**30 + x**2 - 3 * x * y + y**2)
    with pytest.raises(TooHard):
        doubts((3 * x - y) ** 2 + flint.fmpq(1, 10**9), work=1e4)
