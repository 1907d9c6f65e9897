"""Instructions for each scan of `fused` on an emulated Cortex-M4. The halts are simulated."""

from statistics import fmean

from benchmarks.speed.timing import Row
from benchmarks.speed.workload import Workload
from device.cortex_m import figures
from device.cortex_m.firmware import Setting
from spotfix import SpotfixError

_DEFAULT = Setting("fused", memory_bytes=32768, particles=0)


def rows(work: Workload) -> list[Row]:
    try:
        driving = fmean(figures.driving_counts(_DEFAULT))
    except SpotfixError as error:
        return [Row(f"not counted: {error}", "")]
    found = [Row("fused: instructions a scan", f"{driving:,.0f}")]
    for label, sensor in (("with an odometer", True), ("with no sensor", False)):
        parked = fmean(figures.parked_counts(_DEFAULT, sensor))
        counts = f"{parked:,.0f}", f"{driving:,.0f}", f"{driving / parked:.1f} times fewer"
        found.append(Row(f"  parked {label}, against driving", *counts))
    return found
