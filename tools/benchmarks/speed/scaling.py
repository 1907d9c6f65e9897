"""The same trips on larger maps, in which the real district is one of many."""

from benchmarks.speed.timing import Row, race, slower
from benchmarks.speed.workload import Workload, tiled
from spotfix import Map, Tracker
from spotfix_tools.evaluation.scores import evaluate
from spotfix_tools.mapping.writer import encode

_MILLION = 1_000_000
_CASES = [("fused", _MILLION), ("bayes", _MILLION)]
_CASES += [("hmm", spots) for spots in (5_000, _MILLION)]


def rows(work: Workload) -> list[Row]:
    maps = {spots: Map(encode(tiled(work.model, spots))) for spots in {s for _, s in _CASES}}
    entrants = {(method, 0): work.feeding(method) for method, _ in _CASES}
    entrants |= {(method, spots): work.feeding(method, maps[spots]) for method, spots in _CASES}
    total_s = race(entrants, work.rounds)
    found = []
    for method, spots in _CASES:
        both = maps[spots], work.map
        label = f"{method} on {both[0].spot_count:,} spots, against {both[1].spot_count:,}"
        times_s = (total_s[method, size] / work.scan_count for size in (spots, 0))
        found.append(slower(label, *times_s))
        large, small = (Tracker(spot_map, method).memory_bytes or 0 for spot_map in both)
        found.append(Row("  working memory", f"{large:,} B", f"{small:,} B"))
        large_m, small_m = (evaluate(spot_map, work.test, method).median_m for spot_map in both)
        found.append(Row("  median error", f"{large_m:.1f} m", f"{small_m:.1f} m"))
    return found
