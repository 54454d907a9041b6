import json
import runpy
from pathlib import Path

import pytest

import trophic as tr


@pytest.fixture(scope="session")
def build():
    def model(equations, populations=True, **values):
        rates = "\n".join(f'{name} = "{text}"' for name, text in equations.items())
        numbers = "\n".join(f'{name} = "{value}"' for name, value in values.items())
        return tr.loads(
            f"populations = {str(populations).lower()}\n[equations]\n{rates}\n[parameters]\n{numbers}"
        )

    return model


@pytest.fixture(scope="session")
def enrichment(build):
    """Rosenzweig-MacArthur, with its Hopf point at K = 3."""
    return build({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - y/2"}, K=2.5)


@pytest.fixture(scope="session")
def recheck():
    """The separate checker. It returns the part of a certificate that fails, or None."""
    checker = runpy.run_path(str(Path(__file__).with_name("checker.py")))

    def fault(certificate):
        try:
            checker["check"](
                json.dumps(certificate if isinstance(certificate, dict) else certificate.as_data())
            )
        except checker["Rejected"] as rejection:
            return str(rejection)
        return None

    return fault
