"""Models as people write them: derivatives on the left, definitions, fences, code pages, and refusals."""

import json

import pytest
from pytest import approx

import trophic as tr

TYPED = """
[equations]
dx/dt = r*x*(1 - x/K) - eaten*y
y' = e*eaten*y - d*y
[definitions]
d = e*most/2
eaten = a*x/(1 + x)
most = a
[parameters]
r = 1
K = 2.5
a = 1
e = 0.6
"""
PLAIN = '[equations]\nx = "1 - x"\n[labels]\nx = "{}"\n'


@pytest.mark.parametrize(
    "left", ["dx/dt", '"dx/dt"', "d x / dt", "d x / d t", "x'", "x′", "x’", "x'(t)", "dx(t)/dt"]
)
def test_a_derivative_on_the_left(left):
    assert tr.loads(f"[equations]\n{left} = 2 - x").system == tr.loads('[equations]\nx = "2 - x"').system


def test_a_name_that_looks_like_a_derivative_is_still_a_name():
    assert tr.loads('[equations]\ndxdt = "-dxdt"').variables == ("dxdt",)


def test_definitions_follow_the_values_and_are_typeset_by_name():
    model = tr.loads(TYPED).with_values(e=0.9, a=3)
    assert tr.equilibria(model).interior.state == approx([1, 0.4])
    assert (model.evaluate("d"), model.evaluate("eaten", [1, 0])) == approx((1.35, 1.5))
    assert model.tied(a="2*K").evaluate("d") == approx(2.25)
    shown = tr.show.equations(model).data
    assert r"- eaten \, y" in shown and r"eaten &= \frac{a x}{1 + x}" in shown
    assert tr.proof.prove(model, "eaten < most").finding.verdict == "holds"
    with pytest.raises(tr.InputError, match=r"defined as e\*most/2"):
        model.with_values(d=1)


def test_a_harvest_may_use_definitions():
    table = '[harvest]\nprofit = "eaten*r"\nefforts = { r = [0, "2*d"] }\n'
    model = tr.loads(TYPED + table)
    assert model.evaluate(model.harvest.efforts["r"][1]) == approx(0.6)
    with pytest.raises(tr.InputError, match="'x'"):
        tr.loads(TYPED + table.replace("2*d", "eaten"))


DOUBLING = "d0 = x + 1\n" + "".join(f"d{n + 1} = d{n}*(d{n} + 1)\n" for n in range(60))


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        ("d0 = a\na = b\nb = a", r"circular \((a uses b uses a|b uses a uses b)\)"),
        ("d0 = d0 + 1", "circular"),
        ("d0 = 1\nx = 2", r"definitions\.x: the name is used twice"),
        ("d0 = 2*q", r"definitions\.d0: unknown name 'q'"),
        (DOUBLING, "written out, the expression is longer than the limit"),
        ("a = x^60\nd0 = a^60", "exponent is past the limit"),
    ],
)
def test_bad_definitions(definitions, message):
    with pytest.raises(tr.InputError, match=message):
        tr.loads(f"[equations]\nx = -d0\n[definitions]\n{definitions}")


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("x = x*(1 - x(t - 2))", "delay"),
        ("x = -delay(x, 2)", "delay"),
        ("x = -x(t)", r"write x for x\(t\)"),
        ("x = x - min(0.2, x)", "smooth"),
        ("x = -abs(x)", "smooth"),
        ("x = 1 - e^(-x)", r"exp\("),
        ("x = x*(1 + sin(2*pi*t))", "seasonal"),
        ("x(t+1) = 2*x", "map"),
        ("x[n+1] = 2*x", "map"),
        ("x'' = -x", "second derivative"),
        ("x = -x\n[events]\nx = 1", "event"),
        ("x = -x*dt + dW", "noise"),
        ("dx = -x*dt + x*dW", "noise"),
        ("dx/dτ = -x", "write dx/dt"),
        ("x = -f(x)\n[definitions]\nf = x^2", "takes no arguments"),
        ("x = -f(x)\n[definitions]\nf(x) = x^2", "takes no arguments"),
        ("x = k - x\n[parameters]\nr = 1\nk = r/2", r"formula to \[definitions\]"),
        ("x = -x + randn()", "noise"),
        ("x = -x\nx' = x", "two equations"),
    ],
)
def test_what_cannot_be_done_is_named(text, word):
    with pytest.raises(tr.InputError, match=word):
        tr.loads(f"[equations]\n{text}")


def test_sbml_is_named():
    with pytest.raises(tr.InputError, match="SBML"):
        tr.loads('<?xml version="1.0"?>\n<sbml level="3"></sbml>')


@pytest.mark.parametrize("fence", ["```toml", "```", "~~~"])
def test_a_file_within_markdown(fence):
    text = f"Try this:\n\n{fence}\n{TYPED}{fence[:3]}\n\nThen run\n```sh\ntrophic report a.toml\n```\n"
    assert tr.loads(text) == tr.loads(TYPED)


def test_a_notebook_serves_as_a_file(tmp_path):
    cell = {"metadata": {"tags": ["parameters"]}, "source": [f"model_text = {TYPED!r}"]}
    (path := tmp_path / "mine.ipynb").write_text(json.dumps({"cells": [cell]}), encoding="utf-8")
    assert tr.load(path).system == tr.loads(TYPED).system


def saved(tmp_path, contents):
    (path := tmp_path / "model.toml").write_bytes(contents)
    return path


def test_a_legacy_code_page_is_named_or_declared(tmp_path):
    contents = PLAIN.format("рысь").encode("cp1251")
    with pytest.warns(tr.ModelNotice, match="Windows-1252 is assumed"):
        assert "line 4" in tr.load(saved(tmp_path, contents)).notices[0]
    model = tr.load(saved(tmp_path, b"# coding: cp1251\n" + contents))
    assert (model.labels["x"], model.notices) == ("рысь", ())


def test_one_stray_byte_garbles_no_label(tmp_path):
    with pytest.warns(tr.ModelNotice, match="stray"):
        model = tr.load(saved(tmp_path, PLAIN.format("lièvre").encode() + b"# caf\xe9"))
    assert model.labels["x"] == "lièvre"
