"""Streets as a graph, and routes through it."""

import heapq
import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from spotfix import SpotfixError
from spotfix_tools.arrays import Floats

_MISSING_SHARE = 0.12


def grid_ways(width_m: float, height_m: float, block_m: float, seed: int) -> list[Floats]:
    """The streets of a made-up town around the origin: a bent grid with some streets missing."""
    rng = np.random.default_rng([seed, 1])
    columns, rows = (max(2, round(side_m / block_m) + 1) for side_m in (width_m, height_m))
    x_m, y_m = np.meshgrid(
        np.linspace(-width_m / 2, width_m / 2, columns),
        np.linspace(-height_m / 2, height_m / 2, rows),
    )
    corners = np.stack([x_m, y_m], axis=-1) + rng.uniform(-0.2, 0.2, (rows, columns, 2)) * block_m
    ways: list[Floats] = []
    for row in range(rows):
        for column in range(columns):
            # The rows and the edges are whole, so that no part is cut off.
            if column + 1 < columns:
                ways.append(corners[row, column : column + 2])
            if row + 1 < rows and (column in (0, columns - 1) or rng.random() > _MISSING_SHARE):
                ways.append(corners[row : row + 2, column])
    return ways


class StreetGraph:
    """The largest connected part of some ways, which meet where they share a point."""

    def __init__(self, ways: Iterable[Floats]) -> None:
        numbers: dict[tuple[float, ...], int] = {}
        self._edges: dict[int, dict[int, float]] = {}
        for way in ways:
            for start, end in pairwise(map(tuple, np.round(way, 2).tolist())):
                if start != end:
                    first, second = (numbers.setdefault(at, len(numbers)) for at in (start, end))
                    length_m = math.dist(start, end)
                    self._edges.setdefault(first, {})[second] = length_m
                    self._edges.setdefault(second, {})[first] = length_m
        if not numbers:
            raise SpotfixError("there is no street to travel on")
        self._points = np.array(list(numbers))
        self._nodes = self._largest_part()
        self.length_m = sum(sum(self._edges[node].values()) for node in self._nodes) / 2

    def errands(self, length_m: float, rng: np.random.Generator) -> Floats:
        """A route of at least `length_m`: the shortest way to one random place after another."""
        route = [self._random_node(rng)]
        travelled_m = 0.0
        while travelled_m < length_m:
            leg = self._path(route[-1], self._random_node(rng).__eq__)
            travelled_m += sum(self._edges[start][end] for start, end in pairwise(leg))
            route += leg[1:]
        return self._points[route]

    def tour(self, rng: np.random.Generator) -> Floats:
        """A surveyor's route: along every street at least once."""
        left = {node: set(self._edges[node]) for node in self._nodes}
        route = [self._random_node(rng)]
        while leg := self._path(route[-1], lambda node: bool(left[node])):
            start = leg[-1]
            end = int(rng.choice(sorted(left[start])))
            left[start].remove(end)
            left[end].remove(start)
            route += [*leg[1:], end]
        return self._points[route]

    def _random_node(self, rng: np.random.Generator) -> int:
        return self._nodes[rng.integers(len(self._nodes))]

    def _path(self, start: int, is_goal: Callable[[int], bool]) -> list[int]:
        """The shortest path to the nearest goal, or an empty one."""
        came_from: dict[int, int] = {}
        queue = [(0.0, start, start)]
        while queue:
            distance_m, node, previous = heapq.heappop(queue)
            if node in came_from:
                continue
            came_from[node] = previous
            if is_goal(node):
                path = [node]
                while path[-1] != start:
                    path.append(came_from[path[-1]])
                return path[::-1]
            for neighbour, length_m in self._edges[node].items():
                heapq.heappush(queue, (distance_m + length_m, neighbour, node))
        return []

    def _largest_part(self) -> list[int]:
        unseen, largest = set(self._edges), list[int]()
        for start in self._edges:
            if start in unseen:
                unseen.remove(start)
                part = [start]
                for node in part:
                    found = sorted(unseen.intersection(self._edges[node]))
                    unseen.difference_update(found)
                    part += found
                largest = max(largest, part, key=len)
        return largest
