"""A notebook's cell tagged `parameters`, read without running it."""

import ast
import json
from typing import Any

from trophic.errors import InputError


def parameter_assignments(contents: str | bytes) -> dict[str, ast.expr]:
    """What a notebook's cell tagged `parameters` assigns to each name. Nothing in it is run."""
    try:
        cells = [
            cell for cell in json.loads(contents)["cells"] if "parameters" in cell["metadata"].get("tags", ())
        ]
        statements = [statement for cell in cells for statement in ast.parse("".join(cell["source"])).body]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("this is not a Jupyter notebook") from None
    except SyntaxError as error:
        raise InputError(
            f"the parameters cell is not plain Python: line {error.lineno}, {error.msg}"
        ) from None
    pairs: list[tuple[ast.expr, ast.expr]] = []
    for statement in statements:
        match statement:
            case ast.Assign(targets=[ast.Tuple(targets)], value=ast.Tuple(values)):
                pairs += zip(targets, values, strict=False)
            case ast.Assign(targets=targets, value=value):
                pairs += [(target, value) for target in targets]
            case ast.AnnAssign(target, _, ast.expr() as value):
                pairs.append((target, value))
    return {target.id: value for target, value in pairs if isinstance(target, ast.Name)}


def notebook_parameters(contents: str | bytes) -> dict[str, Any]:
    """The values of `parameter_assignments`, which must be literals."""
    values = {}
    for name, value in parameter_assignments(contents).items():
        try:
            values[name] = ast.literal_eval(value)
        except ValueError:
            raise InputError(
                f"{name} in the parameters cell must be a plain value, as in 0.5 or '1/3'"
            ) from None
    return values
