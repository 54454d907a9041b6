"""Where in a plane of two parameters coexistence is absent, unstable or stable.

The curves cut the plane into regions. Solving for the equilibria at a few places in each names the
region, and checks the curves: two answers within one region mean that a curve is missing.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from trophic.model.system import Array

ABSENT, UNSTABLE, STABLE = "absent", "unstable", "stable"
PIXELS = 480
LATTICE = 6


def shade(
    walls: Iterable[Array], status: Callable[[float, float], str]
) -> tuple[NDArray[np.str_], list[tuple[float, float]]]:
    """The status of each pixel of the unit square, and the sampled places that contradict their region."""
    from scipy import ndimage

    blocked = np.zeros((PIXELS, PIXELS), dtype=bool)
    for wall in walls:
        for a, b in pairwise(wall * PIXELS):
            line = np.linspace(a, b, 2 + int(2 * abs(b - a).max())).astype(int).clip(0, PIXELS - 1)
            blocked[line[:, 0], line[:, 1]] = True
    # Thick walls close the gap where one curve ends on a chord of another.
    labels, count = ndimage.label(~ndimage.binary_dilation(blocked))
    depth = ndimage.distance_transform_edt(np.pad(labels > 0, 1))[1:-1, 1:-1]
    centres = ndimage.maximum_position(depth, labels, range(1, count + 1))
    lattice = np.linspace(5, PIXELS - 6, LATTICE).astype(int).tolist()
    samples = [*centres, *(pixel for pixel in product(lattice, lattice) if labels[pixel])]
    places = [((i + 0.5) / PIXELS, (j + 0.5) / PIXELS) for i, j in samples]
    found = np.array([status(*place) for place in places])
    regions = np.array([labels[pixel] - 1 for pixel in samples])
    contrary = found != found[regions]

    nearest = ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    filled = labels[tuple(nearest)] - 1
    picture = found[filled]
    for region in np.unique(regions[contrary]):
        own, pixels = np.flatnonzero(regions == region), np.argwhere(filled == region)
        distances = ((pixels[:, None] - np.array(samples)[own]) ** 2).sum(axis=2)
        picture[filled == region] = found[own[distances.argmin(axis=1)]]
    return picture, [place for place, odd in zip(places, contrary, strict=True) if odd]
