"""XPPAUT's files. Where `xppaut` is installed, orbits are also compared with its own."""

import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx

import trophic as tr

GRAZING = """# Plants and grazers
PARAM r=1, K=3  a=.5e1
p b = 2
number Half=.5
!d=a*half/(1+b)
take(u,v)=a*u*v/(1+b*u)
Eaten=TAKE(x,Y)
dX/dT=r*x*(1-x/k)-\\
  eaten
y'=eaten-d*y
" a comment that XPPAUT shows
init x=1
y(0)=.25
aux total=x+y
angle=atan2(x,y)
set rich {k=9, total=200}
@ total=2, dt=.001, nout=500
d
Notes after the end: y'=nonsense
"""
CHAIN = """p c=2,m=.5
u0'=1-u0
u[1..3]'=c^m^2*(u[j-1]-u[j])+log10([j]+9)-ln(2)*u[j]**2
%[1..2]
v[j]'=u[j]-v[j]
%
i u[0..3]=.1
@ total=2, dt=.001, nout=500
done
"""


def test_a_whole_file():
    model = tr.loads(GRAZING)
    assert (model.variables, model.initial, model.populations) == (("X", "y"), (1, 0.25), True)
    assert dict(model.parameters) == {"r": 1, "K": 3, "a": 5, "b": 2}
    assert model.rates([1, 0.25]) == approx([2 / 3 - 5 / 12, 5 / 12 - 5 / 24])
    assert model.with_values(b=4).evaluate("d") == approx(0.5)
    assert model.with_set("rich").parameters["K"] == 9
    assert "populations" in model.notices[0]


def test_arrays_and_powers_that_group_to_the_left():
    model = tr.loads(CHAIN)
    assert model.variables == ("u0", "u1", "u2", "u3", "v1", "v2")
    assert model.rates([1, 0, 0, 0, 0, 0])[:3] == approx([0, 3, np.log10(11)])


@pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")
@pytest.mark.parametrize("text", [GRAZING, CHAIN], ids=["grazing", "chain"])
def test_orbits_agree_with_xppaut(text, tmp_path):
    # XPPAUT itself allows no spaces round the sign in a list, and writes a set's orbit elsewhere.
    (path := tmp_path / "model.ode").write_text(
        text.replace(" = ", "=").replace("set ", "# "), encoding="utf-8"
    )
    subprocess.run(
        ["xppaut", path.name, "-silent"], cwd=tmp_path, capture_output=True, timeout=120, check=True
    )
    times, *columns = np.loadtxt(tmp_path / "output.dat").T
    run = tr.simulate(tr.load(path), 2, times=times)
    assert len(times) == 5 and approx(np.array(columns[: run.states.shape[1]]), abs=1e-6) == run.states.T


@pytest.mark.parametrize(
    ("text", "reason"), [("x'=-x\nx(0)=-1", "x starts below zero"), ("x'=y\ny'=-x", "drive y below zero")]
)
def test_states_of_either_sign(text, reason):
    model = tr.loads(text)
    assert not model.populations and reason in model.notices[0]


@pytest.mark.parametrize(
    "forcing",
    ["s(t)=amp*sin(w*t)\nf=s(t)", "g=heav(t-w)\nf=amp*g", "wiener n\nf=amp*n", "f=amp*if(t<w)then(1)else(0)"],
)
def test_forcing_without_amplitude_is_dropped_with_a_notice(forcing):
    text = f"par amp=0,w=0,h=0\n{forcing}\nx'=1-x+f-h\nset forced {{amp=1}}"
    with pytest.warns(tr.ModelNotice) as notices:
        model = tr.loads(text)
    assert "amplitude is 0 (amp)" in str(notices[0].message) and "forced" in str(notices[1].message)
    assert model.with_values(h=0.25).rates([0.5]) == approx([0.25]) and not model.sets
    with pytest.raises(tr.InputError, match="defined as 0"):
        model.with_values(amp=1)
    with pytest.raises(tr.InputError, match=r"forcing|noise"):
        tr.loads(text.replace("amp=0,w=0", "amp=1,w=1"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x'=-delay(x,1)", "line 1: .*delay"),
        ("x(t+1)=2*x", "map"),
        ("x'=2*x\n@ METH=Discrete", "line 2.*map"),
        ("x'=1\nglobal 1 x-1 {x=0}", "event"),
        ("x'=heav(x)", "smooth"),
        ("x'=(x>1)", "smooth"),
        ("x'=-x\n0=x+y", "algebraic"),
        ("x'=int{exp(-t)#x}", "integral"),
        ("x'=-a*x\npar a=1/3", "not a plain number"),
        ("x'=-x\nx(0)=2*pi", "not a plain number"),
        ("x'=-X\npar a=1,A=2", "letter case"),
        ("a=b\nb=x\nx'=-a", "before it is defined"),
        ("x'=-k*x", "unknown name 'k'"),
        ("x'=f(x)\nf(u)=f(u)", "call themselves"),
        ("x'=f(x,x)\nf(u)=u", "takes 1 arguments, not 2"),
        ("x[0..99999]'=1", "at most 200"),
        ("x'=__import__(os)", r"line 1"),
        (
            "x'=f40(x)\nf0(u)=u\n" + "".join(f"f{n + 1}(u)=f{n}(f{n}(u))\n" for n in range(40)),
            "nested|longer",
        ),
    ],
)
def test_refusals(text, message):
    with pytest.raises(tr.InputError, match=message):
        tr.loads(text)
