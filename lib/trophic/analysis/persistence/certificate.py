"""What a proof of global stability or permanence rests on, as exact numbers that can be saved."""

import json
from dataclasses import asdict, dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, TypeAdapter, ValidationError

from trophic.errors import InputError


def _fraction(text: object) -> Fraction:
    try:
        return Fraction(str(text))
    except ZeroDivisionError:
        raise ValueError("a fraction divides by zero") from None


Exact = Annotated[Fraction, PlainValidator(_fraction)]
Term = tuple[tuple[int, ...], Exact]


@dataclass(frozen=True)
class Quantity:
    """Q = Σ weight · X^power: a weighted total, or the reciprocal of one population."""

    weights: tuple[Exact, ...]
    power: Literal[1, -1]

    @property
    def members(self) -> list[int]:
        """The populations that it counts."""
        return [index for index, weight in enumerate(self.weights) if weight]


@dataclass(frozen=True)
class Growth:
    """Q' ≤ rate · (1 + Q) · (1 + the earlier quantities)^exponent, so Q is finite at all finite times."""

    quantity: Quantity
    rate: Exact
    exponent: int


@dataclass(frozen=True)
class Bound:
    """Q' ≤ −margin wherever Q ≥ limit and the earlier bounds hold, so every orbit comes to keep Q ≤ limit."""

    quantity: Quantity
    limit: Exact
    margin: Exact


@dataclass(frozen=True)
class Function:
    """V = −Σ logs · log X + `monomials` in X + a `polynomial` in u = (X − centre)/(X + 1). V' ≤ −margin."""

    centre: tuple[Exact, ...]
    logs: tuple[Exact, ...]
    monomials: tuple[Term, ...]
    polynomial: tuple[Term, ...]
    margin: Exact

    @property
    def degree(self) -> int:
        """The degree of the polynomial."""
        return max((sum(powers) for powers, _ in self.polynomial), default=0)


@dataclass(frozen=True)
class Basin:
    """Within `radius` of the centre, distances in the quadratic `form` shrink at `rate`.

    The ellipsoid form ≤ `level` lies in that cube, holds the cube of half-width `core`, and is invariant.
    """

    form: tuple[tuple[Exact, ...], ...]
    rate: Exact
    radius: Exact
    level: Exact
    core: Exact


@dataclass(frozen=True)
class Certificate:
    """A proof of global stability or permanence, as exact numbers in the variables X = x/scale.

    If the states are not populations, X = x/scale − centre is any real vector, and V has only monomials.

    Attributes
    ----------
    claim : {"global stability", "permanence"}
        What is proved.
    variables, rates : tuple of str
        The names, and the equations in x at the model's values.
    scale : tuple of Fraction
        The unit of each variable.
    growth : tuple of Growth
        Inequalities by which no population reaches zero or infinity in finite time.
    bounds : tuple of Bound
        The absorbing set.
    function : Function
        V, which falls within that set.
    basin : Basin or None
        An invariant ellipsoid that the equilibrium attracts. Without a strip, V falls outside its core.
    strip : Fraction or None
        V falls wherever some X is below this, which shows permanence.
    multiplier : tuple or None
        For Dulac's criterion: polynomials in X, with their powers.
    populations : bool
        Whether the states are populations.
    format : int
        The version of this layout, which is 1.
    """

    claim: Literal["global stability", "permanence"]
    variables: tuple[str, ...]
    rates: tuple[str, ...]
    scale: tuple[Exact, ...]
    growth: tuple[Growth, ...]
    bounds: tuple[Bound, ...]
    function: Function
    basin: Basin | None = None
    strip: Exact | None = None
    multiplier: tuple[tuple[tuple[Term, ...], Exact], ...] | None = None
    populations: bool = True
    format: Literal[1] = 1

    def __repr__(self) -> str:
        return f"<Certificate of {self.claim} in {', '.join(self.variables)}>"

    def _repr_markdown_(self) -> str:
        from trophic.analysis.persistence.typesetting import markdown

        return markdown(self)

    def as_data(self) -> dict[str, Any]:
        """Give the certificate in JSON's types.

        Returns
        -------
        dict
            Each field by name, with each fraction as text.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> tr.proof.global_stability(model).certificate.as_data()["claim"]
        'global stability'
        """
        return json.loads(json.dumps(asdict(self), default=str))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the certificate as JSON, which `proof.load_certificate` reads.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> tr.proof.global_stability(model).certificate.save("logistic.json")
        """
        try:
            Path(path).write_text(json.dumps(self.as_data()) + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def load_certificate(path: str | PathLike[str]) -> Certificate:
    """Read a certificate that `Certificate.save` wrote.

    Parameters
    ----------
    path : str or path
        The JSON file.

    Returns
    -------
    Certificate
        Its form is checked, but not its mathematics.

    Raises
    ------
    InputError
        If the file cannot be read, or is no certificate.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> tr.proof.global_stability(model).certificate.save("logistic.json")
    >>> tr.proof.load_certificate("logistic.json")
    <Certificate of global stability in x>
    """
    try:
        return TypeAdapter(Certificate).validate_json(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the file"
        raise InputError(f"{path} is not a certificate ({place}: {first['msg']})") from None
