"""Special points by test functions along a path, for faces that elimination cannot do."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from trophic.analysis.bifurcation.certify import Zero
from trophic.analysis.bifurcation.classify import pair_sums
from trophic.analysis.bifurcation.continuation import Tracer
from trophic.analysis.face_equations import Face, Indices
from trophic.numerics import Array, Complexes
from trophic.numerics.continuation import Node

# A relative test this small has no sign: think of a whole branch of centres.
NOISE = 1e-11


def detect(face: Face, tracer: Tracer, nodes: list[Node]) -> Iterator[tuple[int, Node, Zero]]:
    """Each zero of a test, with its node and the index of the node before it."""
    for index, node in _singular(tracer, nodes):
        yield index, node, Zero("singular", face.present, node.u)
    places = np.array([node.u for node in nodes])
    tests = [("invasion", _growth, block) for block in face.invading_blocks]
    tests += [("hopf", _nearest_sum, block) for block in face.rotating_blocks]
    for name, test, block in tests:
        values = test(face.eigenvalues(places, block))
        if name == "hopf":
            values[abs(values) < NOISE] = 0
        for index, node in zeros_along(tracer, nodes, values, partial(_test_at, face, test, block)):
            yield index, node, Zero(name, block, node.u)


def _test_at(face: Face, test: Callable[[Complexes], Array], block: Indices, node: Node) -> float:
    return float(test(face.eigenvalues(node.u, block)))


def _growth(spectrum: Complexes) -> Array:
    return spectrum[..., 0].real


def _nearest_sum(spectrum: Complexes) -> Array:
    """The bialternate product's sign, with the size of its smallest factor."""
    sums = pair_sums(spectrum)
    return np.sign(np.sign(sums).prod(axis=-1).real) * abs(sums).min(axis=-1)


def _singular(tracer: Tracer, nodes: list[Node]) -> Iterator[tuple[int, Node]]:
    """Branch points, where the orientation changes, and folds, where the parameter turns back."""

    def bordered(node: Node) -> float:
        scale = tracer.scale(node)
        return float(np.linalg.det(np.vstack([tracer.equations(node.u)[1] * scale, node.tangent / scale])))

    def heading(node: Node) -> float:
        direction = node.tangent / tracer.scale_at(node.u)
        return float(direction[-1] / np.linalg.norm(direction))

    headings = np.array([heading(node) for node in nodes])
    headings[abs(headings) < NOISE] = 0
    for index, (a, b) in enumerate(pairwise(nodes)):
        if a.orientation != b.orientation:
            headings[index : index + 2] = np.nan
            if node := tracer.locate(a, b, bordered):
                yield index, node
    # The tangent at a known end is an estimate.
    headings[[node.point is not None for node in nodes]] = np.nan
    yield from zeros_along(tracer, nodes, headings, heading)


def zeros_along(
    tracer: Tracer, nodes: list[Node], values: Array, test: Callable[[Node], float]
) -> Iterator[tuple[int, Node]]:
    """The zeros of `test`, whose `values` at the nodes are 0 where too small to have a sign."""
    for index in np.flatnonzero(values[:-1] * values[1:] < 0).tolist():
        node = tracer.locate(nodes[index], nodes[index + 1], test)
        # A pole changes the sign too.
        if node and abs(test(node)) < 1e-4 * abs(values[index : index + 2]).max():
            yield index, node
    before, middle, after = values[:-2], values[1:-1], values[2:]
    for index in np.flatnonzero((middle == 0) & (before * after < 0)).tolist():
        yield index + 1, Node(nodes[index + 1].u, nodes[index + 1].tangent, nodes[index + 1].orientation)
    # Two zeros within one step leave no change of sign, only a dip.
    low, high = np.sort([abs(before), abs(after)], axis=0)
    dips = (before * middle > 0) & (middle * after > 0) & (abs(middle) < low) & (2 * abs(middle) < high)
    for index in np.flatnonzero(dips).tolist():
        for start in (index, index + 1):
            pair = _hidden_pair(tracer, nodes[start], nodes[start + 1], test, np.sign(middle[index]))
            yield from ((start, node) for node in pair)


def _hidden_pair(tracer: Tracer, a: Node, b: Node, test: Callable[[Node], float], sign: float) -> list[Node]:
    from scipy.optimize import minimize_scalar

    least = minimize_scalar(
        lambda s: sign * test(tracer.between(a, b, s)), bounds=(0, 1), options={"xatol": 1e-7}
    )
    if not least.fun < -NOISE * abs(test(a)):
        return []
    return [node for part in ((0, least.x), (least.x, 1)) if (node := tracer.locate(a, b, test, part))]
