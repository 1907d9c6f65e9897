"""Each kernel method by itself: a call a scan beside the batch call, and the memory it takes."""

from functools import partial

from benchmarks.speed.timing import Job, Row, faster, race
from benchmarks.speed.workload import KERNEL_METHODS, Workload
from spotfix import Scan, Tracker


def batch_rows(work: Workload) -> list[Row]:
    entrants: dict[tuple[str, str], list[Job]] = {}
    for method in KERNEL_METHODS:
        tracker = Tracker(work.map, method)
        entrants[method, "batch"] = [partial(_locate, tracker, trip) for trip in work.trips]
        entrants[method, "single"] = work.feeding(method)
    total_s = race(entrants, work.rounds)
    return [
        faster(
            f"{method}: locate on a trip, against feed",
            total_s[method, "batch"] / work.scan_count,
            total_s[method, "single"] / work.scan_count,
        )
        for method in KERNEL_METHODS
    ]


def _locate(tracker: Tracker, scans: list[Scan]) -> None:
    tracker.reset()
    tracker.locate(scans)


def memory_rows(work: Workload) -> list[Row]:
    rows = [Row("map, per spot", f"{work.map.size_bytes / work.map.spot_count:.0f} B")]
    for method in KERNEL_METHODS:
        if memory_bytes := Tracker(work.map, method).memory_bytes:
            rows.append(Row(f"{method}: working memory", f"{memory_bytes:,} B"))
    return rows
