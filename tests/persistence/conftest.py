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
