"""Ways as a graph, and the routes through it between two doors."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spotfix.projection import Plane
from spotfix_tools.arrays import Bools, Floats, Ints
from spotfix_tools.inputs.area import project
from spotfix_tools.inputs.streets.ways import Street
from spotfix_tools.mapping.dark.curves import Points, along_m, as_points
from spotfix_tools.mapping.dark.gaps import Door
from spotfix_tools.mapping.model import Columns, Spots
from spotfix_tools.mapping.squares import NORTH, follow_links, square_keys

# The 95% error of a way's middle line as the place of whoever is on it.
STREET_M = 10.0
_EDGE_M = 30.0
_DOOR_M = 60.0
_SQUARE_M = _DOOR_M + _EDGE_M
# Plain lines are often drawn without shared points, so they join where they come this close.
_TOUCH_M = 10.0
_UNKNOWN_MPS = 12.0
# A way's cost is its length at this speed, and more at a lower one.
_FREE_MPS = 14.0
# A route that costs this share more than the cheapest is e times less likely.
_COST_SHARE = 0.12
_TUNNEL_COST = 0.6
_WRONG_WAY_COST = 4.0
# What it costs to start a metre away from the door, and across the direction of travel.
_ASIDE_COST = 4.0
_ACROSS_COST_M = 150.0
_MOST_ROUTES = 8
_ROWS_AROUND = NORTH * np.arange(-1, 2)


@dataclass
class Edges(Columns):
    """One for each direction."""

    start: Ints
    end: Ints
    speed_mps: Floats
    cost: Floats  # for a metre, to anyone
    driving_cost: Floats
    carries: Bools  # a railway or a plain line, on which a passenger's own steps say nothing


class Route(NamedTuple):
    nodes: Ints
    line: Points  # from beside the entry to beside the exit
    speed_mps: Floats  # of each of its legs
    carries: bool
    cost_m: float

    @property
    def length_m(self) -> float:
        return float(along_m(self.line)[-1])


class _Visit(NamedTuple):
    cost_m: float
    length_m: float
    edge: int  # by which the search came
    came_from: int  # a node, or -1 at the door


class Network:
    def __init__(self, nodes: Points, edges: Edges) -> None:
        self.nodes, self._edges = nodes, edges
        self._length_m = np.abs(nodes[edges.end] - nodes[edges.start])
        self._costs_m = self._length_m * edges.cost, self._length_m * edges.driving_cost
        self._lists = []  # of the edges out of each node, and into it
        for node in (edges.start, edges.end):
            order = np.argsort(node, kind="stable")
            self._lists.append((np.searchsorted(node[order], np.arange(len(nodes) + 1)), order))
        middle = (nodes[edges.start] + nodes[edges.end]) / 2
        self._square_m = max(_SQUARE_M, self._length_m.max(initial=0) + _DOOR_M)
        squares = square_keys(middle.real, middle.imag, self._square_m)
        self._by_square = np.argsort(squares)
        self._squares = squares[self._by_square]

    def routes(
        self,
        entry: Door,
        way_out: Door,
        longest_m: float,
        driving: bool,
        misfit: Callable[[Floats], Floats] | None = None,
    ) -> list[Route]:
        """Distinct routes, each the cheapest through some edge. The best come first, by their cost
        and by the `misfit` of their length. With no `misfit`, there is only the cheapest."""
        starts, ends = self._beside(entry, 0, driving), self._beside(way_out, 1, driving)
        if not (starts and ends):
            return []
        ahead = self._search(starts, way_out.at, longest_m, driving, 0)
        behind = self._search(ends, entry.at, longest_m, driving, 1)
        # Where both searches use one edge, the route through it has no needless loop.
        vias = [
            (node, here.cost_m + there.cost_m, here.length_m + there.length_m)
            for node, here in ahead.items()
            if (there := behind.get(node))
            and (there.came_from < 0 or ahead.get(there.came_from, here).came_from == node)
        ]
        if not vias:
            return []
        via, cost_m, length_m = np.array(vias).T
        badness = cost_misfit(cost_m, cost_m.min()) + (misfit(length_m) if misfit else 0)
        routes: list[Route] = []
        used: set[int] = set()
        for row in np.argsort(badness)[: np.count_nonzero(length_m <= 1.5 * longest_m)].tolist():
            if (node := int(via[row])) in used:
                continue
            edges = _trace(ahead, node)[::-1] + _trace(behind, node)
            used.update(self._edges.end[edges].tolist())
            routes.append(self._route(np.array(edges), entry.at, way_out.at, cost_m[row]))
            if len(routes) == (_MOST_ROUTES if misfit else 1):
                break
        return routes

    def _route(self, edge: Ints, entry: complex, way_out: complex, cost_m: float) -> Route:
        edges = self._edges.take(edge)
        nodes = np.append(edges.start[0], edges.end)
        line = self.nodes[nodes]
        line[0], line[-1] = self._foot(edge[:1], entry)[0], self._foot(edge[-1:], way_out)[0]
        return Route(nodes, line, edges.speed_mps, bool(edges.carries.mean() > 0.5), cost_m)

    def _foot(self, edge: Ints, at: complex) -> Points:
        start = self.nodes[self._edges.start[edge]]
        leg = self.nodes[self._edges.end[edge]] - start
        return np.asarray(start + leg * ((at - start) / leg).real.clip(0, 1))

    def _near(self, at: complex) -> Ints:
        rows = square_keys(np.array(at.real), np.array(at.imag), self._square_m) + _ROWS_AROUND
        bounds = np.searchsorted(self._squares, [rows - 1, rows + 2]).T
        edge = np.concatenate([self._by_square[first:end] for first, end in bounds])
        return np.asarray(edge[np.abs(self._foot(edge, at) - at) <= _DOOR_M])

    def distance_m(self, at: complex) -> float:
        """To the nearest way, up to a limit."""
        return float(np.abs(self._foot(self._near(at), at) - at).min(initial=_DOOR_M))

    def _beside(
        self, door: Door, side: int, driving: bool
    ) -> list[tuple[float, float, int, int, int]]:
        """The first steps of a search from a door."""
        edge = self._near(door.at)
        foot, edges = self._foot(edge, door.at), self._edges.take(edge)
        node = edges.start if side else edges.end
        length_m = np.abs(self.nodes[node] - foot)
        direction = (self.nodes[edges.end] - self.nodes[edges.start]) / self._length_m[edge]
        across = abs(door.direction) - (direction * np.conj(door.direction)).real
        cost_m = length_m * (edges.driving_cost if driving else edges.cost)
        cost_m += _ASIDE_COST * np.abs(foot - door.at) + _ACROSS_COST_M * across
        columns = cost_m, length_m, edge, np.full(len(edge), -1), node
        return list(zip(*(column.tolist() for column in columns)))

    def _search(
        self,
        first: list[tuple[float, float, int, int, int]],
        goal: complex,
        longest_m: float,
        driving: bool,
        side: int,
    ) -> dict[int, _Visit]:
        """Dijkstra's search, over the nodes from which the goal is still in reach."""
        starts, order = (column.data for column in self._lists[side])
        far_end = (self._edges.start if side else self._edges.end).data
        costs_m, lengths_m = self._costs_m[driving].data, self._length_m.data
        place = self.nodes.item
        visits: dict[int, _Visit] = {}
        heap = sorted(first)
        while heap:
            cost_m, length_m, edge, came_from, node = heapq.heappop(heap)
            if node in visits or length_m + abs(place(node) - goal) > longest_m + _SQUARE_M:
                continue
            visits[node] = _Visit(cost_m, length_m, edge, came_from)
            for out in order[starts[node] : starts[node + 1]]:
                if (other := far_end[out]) not in visits:
                    step = cost_m + costs_m[out], length_m + lengths_m[out], out, node, other
                    heapq.heappush(heap, step)
        return visits


def cost_misfit(cost_m: Floats, least_m: float) -> Floats:
    """Minus the log of how likely someone is to take a route of this cost."""
    return (cost_m - least_m) / (_COST_SHARE * least_m + 10)


def _trace(visits: dict[int, _Visit], node: int) -> list[int]:
    edges = []
    while node >= 0:
        edges.append(visits[node].edge)
        node = visits[node].came_from
    return edges


def street_network(streets: Sequence[Street], plane: Plane) -> Network:
    x_m, y_m = project(
        plane, *(np.concatenate([street[axis] for street in streets]) for axis in (0, 1))
    )
    points = x_m + 1j * y_m
    street = np.repeat(np.arange(len(streets)), [len(street.lat) for street in streets])
    traits = [(s.speed_mps, s.tunnel, s.oneway, s.kind == "", s.kind == "railway") for s in streets]
    speed_mps, tunnel, oneway, plain, rail = np.array(traits, float).T

    # Long legs are cut up, so that every part of a way has a node nearby.
    leg = np.flatnonzero(street[1:] == street[:-1])
    vector = points[leg + 1] - points[leg]
    longest_m = np.where(plain[street[leg]], _TOUCH_M / 2, _EDGE_M)
    parts = np.ceil(np.abs(vector) / longest_m).astype(np.int64)
    owner = np.repeat(np.arange(len(leg)), parts)
    part = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]
    start = points[leg][owner] + vector[owner] * (part / parts[owner])
    end = np.where(part + 1 == parts[owner], points[leg + 1][owner], np.roll(start, -1))
    street = street[leg][owner]
    both = np.append(start, end)
    is_plain = np.tile(plain[street] > 0, 2)
    keys = np.where(is_plain, np.round(both / _TOUCH_M) * _TOUCH_M, np.round(both, 1))
    node = np.unique(keys, return_inverse=True)[1]
    nodes = as_points(*(np.bincount(node, v) / np.bincount(node) for v in (both.real, both.imag)))

    street, sense = np.tile(street, 2), np.repeat([1, -1], len(start))
    speed_mps = np.where(speed_mps > 0, speed_mps, _UNKNOWN_MPS)[street]
    cost = np.where(tunnel[street], _TUNNEL_COST, 1.0)
    wrong_way = np.where(oneway[street] == -sense, _WRONG_WAY_COST, 1.0)
    driving_cost = cost * wrong_way * _FREE_MPS / speed_mps
    edges = Edges(
        node, np.roll(node, len(start)), speed_mps, cost, driving_cost, (plain + rail)[street] > 0
    )
    return Network(nodes, edges.take(nodes[edges.start] != nodes[edges.end]))


def spot_network(spots: Spots, size_m: float) -> Network:
    """The paths between a map's spots."""
    pairs = []
    for start, end in follow_links(square_keys(spots.x_m, spots.y_m, size_m), spots.links):
        pairs += [start << 32 | end, end << 32 | start]
    pair = np.unique(np.concatenate(pairs))
    ones = np.ones(len(pair))
    edges = Edges(pair >> 32, pair & 0xFFFFFFFF, ones, ones, ones, ones < 0)
    return Network(as_points(spots.x_m, spots.y_m), edges)
