"""Cells run out of order, in a real IPython shell."""

import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

import trophic as tr
from trophic.presentation.staleness import MARK

PARAMETERS = "K = 9.8\nm = 1.2\nt_end = 300"
SET_UP = 'import trophic as tr\npaper = tr.Paper("food-chain", globals())\nmodel = paper.model'
WEAK = "weak = model.with_values(m=0.4)"
GROWTH = "tr.equilibria({}).interior.growth_rate"
CHECK = 'with paper.claim("figure-2.4", "Unstable") as claim:\n    claim.check({} > 0)'


@pytest.fixture
def run(tmp_path):
    """Runs cells, and gives the Markdown that the last one shows."""
    config = Config(HistoryManager={"hist_file": ":memory:"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # which the shell replaces
        shell = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path))

        def run(*cells):
            for cell in cells:
                with capture_output() as shown:
                    result = shell.run_cell(cell, store_history=True)
                result.raise_error()
            return "\n".join(output.data.get("text/markdown", "") for output in shown.outputs)

        yield run
        shell.cleanup()
        InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    ("earlier", "growth"),
    [
        (WEAK, GROWTH.format("weak")),
        (f"{WEAK}\nrate = {GROWTH.format('weak')}", "rate"),
        (
            "kept = {}\nfor each in [0.4]:\n    kept[each] = model.with_values(m=each)",
            GROWTH.format("kept[0.4]"),
        ),
        (f"{WEAK}\ndef rate():\n    return {GROWTH.format('weak')}", "rate()"),
        ("weak = tr.load('food-chain').with_values(m=0.4, K=K)", GROWTH.format("weak")),
        ("orbit = tr.simulate(paper.model.with_values(m=0.4), 1)", GROWTH.format("orbit.model")),
    ],
)
def test_older_values_are_noticed_wherever_they_hide(run, earlier, growth):
    check = CHECK.format(growth)
    assert MARK not in run(PARAMETERS, SET_UP, earlier, check)
    shown = run("K = 11", SET_UP, check)
    assert "refuted" in shown and shown.count(MARK) == 1
    assert "made with `K` = 9.8, but you have since set `K` = 11" in shown
    assert MARK in run("display(paper.ledger())")
    shown = run(earlier, check)
    assert "holds" in shown and MARK not in shown


def test_older_values_pass_through_a_cell_that_is_run_again(run):
    simulate = "orbit = tr.simulate(weak, 1)"
    figure = 'paper.figure("2.4", tr.plot.time_series(orbit), "A run", shows="It settles")'
    run(PARAMETERS, SET_UP, WEAK, "K = 11", SET_UP)
    assert "through `weak`" in run(simulate)
    assert "through `orbit`" in run(figure)
    shown = run("K = 9.8", SET_UP, figure)
    assert "It settles" in shown and MARK not in shown


def test_a_block_that_ends_early_leaves_its_names_old(run):
    block = "with paper.if_present():\n    point = tr.equilibria(model).interior"
    assert MARK in run(PARAMETERS, SET_UP, block, "K = 1", SET_UP, block, CHECK.format("point.growth_rate"))


def test_parameters_that_the_set_up_has_not_read(run):
    run(PARAMETERS, SET_UP, "K = 11")
    for cell in (CHECK.format(GROWTH.format("model")), 'paper.formula("eq-1", "Same", "r", "r")'):
        assert "Run the set-up cells again" in run(cell)
    assert MARK not in run('paper.quoted("K", "K", "9.8", lambda model: model.parameters["K"])')


def test_no_false_alarms(run):
    theirs = "theirs = paper.published.with_values(m=0.4)"
    run(PARAMETERS, SET_UP, WEAK, theirs, "J = tr.proof.jacobian(model)", "m = 1", SET_UP)
    assert MARK not in run(CHECK.format(GROWTH.format("weak")))
    run("K = 11", SET_UP, "for m in (1, 2):\n    pass")
    assert MARK not in run(CHECK.format(GROWTH.format("theirs")))
    assert MARK not in run(CHECK.format(GROWTH.format("model.with_values(K=9.8)")))
    assert MARK not in run('paper.formula("eq-1", "Same", J, J)')
    both = 'with paper.group():\n    paper.prove("a", "A", "r > 0")\n'
    both += '    paper.prove("b", "B", "r > 0", model=weak)'
    first, second = run(both).split('id="claim-b"')
    assert MARK not in first and MARK in second


def test_a_misspelt_parameter_from_papermill_stops_the_run(run):
    run(PARAMETERS + "\nmine = 1", "# Parameters\nK = 11\nmine = 2", SET_UP)
    with pytest.raises(tr.InputError, match=r"'k'.*K"):
        run("# Parameters\nk = 11", SET_UP)


def test_a_changed_namespace_is_noticed_without_a_shell():
    namespace = {"K": 9.8}
    paper = tr.Paper("food-chain", namespace)
    namespace["K"] = 11
    paper.formula("eq-1", "Same", "r", "r")
    assert "`K` = 11" in paper.claims["eq-1"].stale
