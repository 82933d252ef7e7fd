"""A triangle mesh of the blade's plane that follows its edge, with thin layers on both sides of that edge."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from simulators.models.septum.axis import Real

Indices = NDArray[np.int64]

_CORNER_RAD = 0.7
_GROWTH = 0.8
_MAX_EDGE_POINTS = 500


@dataclass(frozen=True)
class Sizes:
    """Lengths are shares of the guide's height."""

    largest: float
    #: The longest piece of the edge, and how far a piece may stray from the true curve.
    on_edge: float
    sag: float
    #: Where the layers cut the triangles that touch the edge, from 0 at the edge to 1.
    layers: tuple[float, ...]


@dataclass(frozen=True)
class Triangles:
    points: Real  # (points, 2): z and y
    corners: Indices  # (triangles, 3)
    in_blade: NDArray[np.bool_]


def triangulate(edge: Real, ends: tuple[float, float], sizes: Sizes) -> Triangles:
    """Meshes the plane from z = ends[0] to ends[1]. `edge` runs from the wall y = 0 to the opposite one."""
    height = edge[-1, 1]
    chain = _polygon(edge / height, sizes) * height
    chain[[0, -1]] = edge[[0, -1]]
    while True:
        if len(chain) > _MAX_EDGE_POINTS:
            raise ValueError(
                "The blade's edge is too intricate, or too close to a wall or to itself, to mesh."
            )
        points = np.vstack([chain, _background(chain, ends, sizes.largest * height)])
        corners = Delaunay(points).simplices.astype(np.int64)
        sides = {frozenset(side) for triangle in corners.tolist() for side in _sides(triangle)}
        missing = np.array([i for i in range(1, len(chain)) if frozenset((i - 1, i)) not in sides])
        if not len(missing):
            break
        chain = np.insert(chain, missing, (chain[missing - 1] + chain[missing]) / 2, axis=0)
    u, v = (points[corners[:, i]] - points[corners[:, 0]] for i in (1, 2))
    corners = corners[np.abs(_cross(u, v)) > 1e-12 * height**2]
    points, corners = _layered(*_without_chords(points, corners, len(chain)), len(chain), sizes.layers)
    return Triangles(
        points, corners, _below(np.vstack([chain, [ends[1], height]]), points[corners].mean(axis=1))
    )


def _cross(u: Real, v: Real) -> Real:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _sides(triangle: list[int]) -> list[tuple[int, int]]:
    return list(pairwise([*triangle, triangle[0]]))


def _polygon(edge: Real, sizes: Sizes) -> Real:
    """Few points along the edge: all its sharp corners, and more where it bends."""
    heading = np.unwrap(np.arctan2(*np.diff(edge, axis=0).T))
    kept = np.concatenate([[True], np.linalg.norm(np.diff(edge, axis=0), axis=1) > 0])
    if not kept.all():
        return _polygon(edge[kept], sizes)
    corners = [0, *(1 + np.flatnonzero(np.abs(np.diff(heading)) > _CORNER_RAD)), len(edge) - 1]
    return np.vstack([*(_piece(edge[i : j + 1], sizes)[:-1] for i, j in pairwise(corners)), edge[-1]])


def _piece(curve: Real, sizes: Sizes) -> Real:
    steps = np.diff(curve, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.abs(np.diff(np.unwrap(np.arctan2(*steps.T))))
    turns = (np.append(turns, 0) + np.append(0, turns)) / 2
    count = np.append(
        0, np.cumsum(np.sqrt((lengths / sizes.on_edge) ** 2 + turns * lengths / (8 * sizes.sag)))
    )
    marks = np.linspace(0, count[-1], int(np.ceil(count[-1])) + 1)
    if len(curve) == 2:
        # A straight piece ends in corners, where the field is at its most singular.
        marks = count[-1] * np.sin(np.linspace(0, np.pi / 2, len(marks) + 2)) ** 2
    points = np.column_stack([np.interp(marks, count, column) for column in curve.T])
    # Chords cut every bend short. Moving their ends outwards gives the metal back.
    swept = np.interp(marks, count, np.append(0, np.cumsum(_cross(curve[:-1], curve[1:]))))
    lost = (np.diff(swept) - _cross(points[:-1], points[1:])) / 2
    across = (points[2:] - points[:-2]) @ np.array([[0, -1], [1, 0]])
    moved = points[1:-1] + across * ((lost[1:] + lost[:-1]) / (across**2).sum(axis=1))[:, None]
    points[1:-1] = np.where((moved[:, 1:] > 0) & (moved[:, 1:] < 1), moved, points[1:-1])
    return points


def _background(chain: Real, ends: tuple[float, float], largest: float) -> Real:
    """Points of ever finer grids, each kept where the edge's nearby pieces call for that grid."""
    height, span = chain[-1, 1], ends[1] - ends[0]
    middles, pieces = (chain[1:] + chain[:-1]) / 2, np.linalg.norm(np.diff(chain, axis=0), axis=1)
    rows, columns = int(np.ceil(height / largest)), int(np.ceil(span / largest))
    tree, found = KDTree(middles), []
    for level in range(4):
        i, j = np.mgrid[: columns * 2**level + 1, : rows * 2**level + 1].reshape(2, -1)
        new = (i % 2 == 1) | (j % 2 == 1) | (level == 0)
        grid = np.column_stack([ends[0] + span * (i[new] / i[-1]), height * (j[new] / j[-1])])
        distance, nearest = tree.query(grid, k=list(range(1, min(8, len(pieces)) + 1)))
        wanted = (pieces[nearest] + _GROWTH * distance).min(axis=1)
        clear = (distance > 0.75 * pieces[nearest]).all(axis=1)
        at_port = np.isin(i[new], (0, i[-1]))
        found.append(grid[(clear | at_port) & ((level == 0) | (wanted < 1.4 * height / j[-1]))])
    return np.vstack(found)


def _without_chords(points: Real, corners: Indices, on_edge: int) -> tuple[Real, Indices]:
    """Halves each side that joins two points of the edge without being part of it."""
    middles: dict[tuple[int, int], int] = {}
    waiting, done = corners.tolist(), []
    while waiting:
        triangle = waiting.pop()
        chords = [(i, j) for i, j in _sides(triangle) if max(i, j) < on_edge and abs(i - j) > 1]
        if not chords:
            done.append(triangle)
            continue
        i, j = sorted(
            max(chords, key=lambda chord: float(np.linalg.norm(points[chord[0]] - points[chord[1]])))
        )
        middle, apex = middles.setdefault((i, j), len(points) + len(middles)), sum(triangle) - i - j
        waiting += [[i, middle, apex], [middle, j, apex]]
    return np.vstack([points, *((points[i] + points[j]) / 2 for i, j in middles)]), np.array(done)


def _layered(points: Real, corners: Indices, on_edge: int, layers: tuple[float, ...]) -> tuple[Real, Indices]:
    """Cuts each triangle that touches the edge into a ladder, on the two sides that lead away from it."""
    grown, done = list(points), []
    rails: dict[tuple[int, int], list[int]] = {}

    def rail(near: int, far: int) -> list[int]:
        if (near, far) not in rails:
            rails[near, far] = [near, *range(len(grown), len(grown) + len(layers)), far]
            grown.extend(points[near] + share * (points[far] - points[near]) for share in layers)
        return rails[near, far]

    for triangle in corners.tolist():
        leaving = [rail(near, far) for near in triangle for far in triangle if near < on_edge <= far]
        if not leaving:
            done.append(triangle)
            continue
        for (p, q), (r, s) in pairwise(zip(*leaving, strict=True)):
            shorter = np.linalg.norm(grown[p] - grown[s]) < np.linalg.norm(grown[q] - grown[r])
            halves = [[p, q, s], [p, s, r]] if shorter else [[p, q, r], [q, s, r]]
            done += [half for half in halves if len(set(half)) == 3]
    return np.array(grown), np.array(done)


def _below(chain: Real, points: Real) -> NDArray[np.bool_]:
    """Whether a ray from each point, towards rising y, crosses the chain an odd number of times."""
    start, stop = chain[:-1] - points[:, None], chain[1:] - points[:, None]
    spans = (start[..., 0] > 0) != (stop[..., 0] > 0)
    above = _cross(start, stop) * (start[..., 0] - stop[..., 0]) > 0
    return np.asarray((spans & above).sum(axis=1) % 2 == 1)
