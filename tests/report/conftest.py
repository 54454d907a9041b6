import json

import pytest

import trophic as tr


def model_text(equations, parameters="", initial="", top=""):
    """A model file from tables whose lines are separated by semicolons."""
    tables = {"equations": equations, "parameters": parameters, "initial": initial}
    return top + "".join(f"\n[{name}]\n" + lines.replace(";", "\n") for name, lines in tables.items())


def results_of(model, **options):
    """A report's results by way of strict JSON. No step may have ended in an unforeseen error."""
    results = json.loads(json.dumps(tr.Report(model, **options).results, allow_nan=False))
    results["said"] = " ".join(each["text"] for each in results["findings"])
    results["open"] = " ".join(each["text"] for each in results["unsettled"])
    results["drawn"] = [each["file"].removeprefix("figures/")[:-4] for each in results["figures"]]
    assert "unexpected" not in results["open"]
    return results


@pytest.fixture
def analyse():
    def run(equations, parameters="", initial="", top="", **options):
        return results_of(tr.loads(model_text(equations, parameters, initial, top)), **options)

    return run


@pytest.fixture
def analyse_shipped():
    return lambda name, **options: results_of(tr.load(name), **options)
