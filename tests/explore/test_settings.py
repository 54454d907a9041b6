"""Exact settings, the sliders' scales and the command line."""

import random
import shlex
from fractions import Fraction

import pytest

import trophic as tr
from trophic.model.spelling import read_number
from trophic.presentation.explore.settings import POSITIONS, Scale, Settings, spelt
from trophic.presentation.runner.parameters import read_settings


def test_scales_rise_and_widen_to_hold_any_value(pair):
    draw = random.Random(0)
    for _ in range(60):
        first, other = (read_number(draw.uniform(-1, 3) * 10.0 ** draw.randint(-9, 9)) for _ in range(2))
        scale = Scale.around(Settings(pair.with_values(r=first)), "r").holding(other)
        values = [scale.value_at(position) for position in range(POSITIONS + 1)]
        assert values == sorted(values)
        assert values[0] == scale.low <= min(first, other) <= max(first, other) <= scale.high == values[-1]
        assert abs(values[scale.position_of(other)] - other) <= (scale.high - scale.low) / POSITIONS


def test_a_scale_takes_the_file_s_range_in_round_steps(pair):
    scale = Scale.around(Settings(pair), "K")
    assert [spelt(scale.value_at(k)) for k in (0, 1, 2, POSITIONS)] == ["0.5", "0.52", "0.54", "5"]


@pytest.mark.parametrize("text", ["1/3", "0.1", "1e-07", "-2", "1e+30", "31.41592"])
def test_numbers_are_spelt_as_they_were_typed(text):
    assert spelt(read_number(text)) == text


def test_presets_of_every_kind(pair):
    rich = pair.with_values(K=4)
    presets = {
        "model": rich,
        "run": tr.simulate(rich, 70, start=[2, 3]),
        "result": tr.equilibria(rich).interior,
        "dict": {"K": 4, "x0": 2, "y": 3, "t_end": 70},
        "absent": None,
    }
    found = tr.explore.dynamics(pair, ["K"], t_end=50, presets=presets).presets
    assert list(found) == ["model", "run", "result", "dict"]
    assert found["model"] == found["result"] == Settings(rich, Fraction(50))
    assert found["run"] == found["dict"] == Settings(rich.with_start([2, 3]), Fraction(70))


def test_the_command_is_relative_to_the_notebook_s_defaults():
    paper = tr.Paper("competitor", {"a1": 2, "E1": 20})
    explorer = tr.explore.dynamics(paper.model, ["E1"], paper=paper, t_end=33)
    assert explorer.command.line(explorer.first) == "trophic reproduce competitor -p a1 2 -p E1 20"

    moved = explorer.first
    for name, value in {"E1": 10, "q1": "1/3", "N1_0": 4, "t_end": 77}.items():
        moved = moved.with_value(name, value)
    words = shlex.split(explorer.command.line(moved))[3:]
    assert set(words[::3]) == {"-p"}
    settings = read_settings(zip(words[1::3], words[2::3], strict=True))
    assert settings == {"a1": 2, "q1": Fraction(1, 3), "N1_0": 4, "t_end": 77}


def test_the_command_is_relative_to_a_reader_s_file(pair, pair_file):
    explorer = tr.explore.dynamics(pair.with_values(K=4), file=pair_file)
    expected = ["trophic", "report", str(pair_file.resolve()), "-p", "K", "4"]
    assert shlex.split(explorer.command.line(explorer.first)) == expected


def test_there_is_no_command_for_other_equations(pair, pair_file):
    explorer = tr.explore.dynamics(pair.tied(a="2*mu", mu=1), ["mu"], file=pair_file)
    assert not explorer.command.line(explorer.first)
    assert "differ from the model file's" in explorer.command.note


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sliders": ["k"]}, "did you mean 'K'"),
        ({"t_end": 0}, "t_end"),
        ({"diagram": "x"}, "unknown parameter"),
        ({"diagram": 3}, "parameter's name"),
        ({"portrait": ["x", "x"]}, "two different variables"),
        ({"presets": {"odd": 3}}, "the preset 'odd'"),
        ({"presets": {"odd": {"x0": -1}}}, "cannot be negative"),
        ({"hypotheses": {"odd": "K + 1"}}, "a condition needs"),
    ],
)
def test_bad_arguments_are_refused_at_once(pair, options, cause):
    with pytest.raises(tr.InputError, match=cause):
        tr.explore.dynamics(pair, **options)
