"""Which global names a cell's statements read and bind."""

import ast
import dis
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType

# A global name, and the attribute taken from it ("" if none).
Read = tuple[str, str]


def _code(node: ast.AST) -> CodeType | None:
    tree = ast.Expression(node) if isinstance(node, ast.expr) else ast.Module([node], [])  # type: ignore[list-item]
    try:
        return compile(tree, "<cell>", "eval" if isinstance(node, ast.expr) else "exec", dont_inherit=True)
    except (SyntaxError, ValueError):  # such as a `break`, away from its loop
        return None


def _instructions(code: CodeType | None) -> Iterator[dis.Instruction]:
    if code is not None:
        yield from (each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from _instructions(constant)


def reads(node: ast.AST) -> set[Read]:
    """What an expression or statement reads, with the functions in it. The compiler settles the scopes."""
    return {
        (step.argval, after.argval if after.opname in ("LOAD_ATTR", "LOAD_METHOD") else "")
        for step, after in pairwise(_instructions(_code(node)))
        if step.opname in ("LOAD_NAME", "LOAD_GLOBAL")
    }


def binds(statement: ast.stmt) -> set[str]:
    """The global names that a statement may bind."""
    code = _code(statement)
    steps = dis.get_instructions(code) if code else ()
    return {step.argval for step in steps if step.opname in ("STORE_NAME", "STORE_GLOBAL")}


def alters(statement: ast.stmt) -> set[str]:
    """The names whose contents `name[key] = ...` or `name.append(...)` may change."""
    match statement:
        case ast.Assign(targets=targets):
            places: list[ast.expr] = [each for each in targets if not isinstance(each, ast.Name)]
        case ast.AugAssign(target=place) | ast.Expr(value=ast.Call(func=ast.Attribute() as place)):
            places = [place]
        case _:
            return set()
    names = set()
    for each in places:
        while isinstance(each, ast.Attribute | ast.Subscript):
            each = each.value
        names |= {each.id} if isinstance(each, ast.Name) else set()
    return names


def settings(cell: ast.Module) -> set[str]:
    """The names that a cell sets, if like a parameters cell it only gives plain values to names."""
    names: set[str] = set()
    for statement in cell.body:
        if not isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
            return set()
        names |= binds(statement)
        if any(name not in names for name, _ in reads(statement)):
            return set()
    return names
