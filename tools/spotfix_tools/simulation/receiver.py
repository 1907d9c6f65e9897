"""What a modem reports along a track: fading, handover, neighbours and timing advance."""

import math
from dataclasses import dataclass

import numpy as np

from spotfix import Cell, Event, Gps, Scan
from spotfix.events import MAX_DBM, TA_STEP_M
from spotfix.projection import Plane
from spotfix_tools.arrays import Floats
from spotfix_tools.radio.propagation import usual
from spotfix_tools.simulation.motion import Track
from spotfix_tools.simulation.network import Network

START_MS = 1_704_096_000_000  # 2024-01-01 08:00 UTC


@dataclass(frozen=True)
class Receiver:
    """A modem. A limit that is None takes the radio's usual value."""

    cells: int = 7
    sensitivity_dbm: float | None = None
    window_db: float | None = None  # how far below the strongest a neighbour is still reported
    looks: int = 4  # independent Rayleigh samples averaged into one level
    offset_db: float = 0.0
    hysteresis_db: float = 4.0
    trigger_s: float = 2.0  # how long a neighbour must lead by the hysteresis
    reports_ta: bool = True
    echo_m: float = 30.0  # mean length that reflections add to the path which TA measures
    gps_noise_m: float = 0.0


def listen(
    network: Network,
    plane: Plane,
    track: Track,
    receiver: Receiver,
    rng: np.random.Generator,
    start_ms: int = START_MS,
) -> list[Event]:
    """A GPS reading and a scan for each point of the track."""
    levels_dbm = network.levels_dbm(track.x_m, track.y_m) + receiver.offset_db
    levels_dbm += 10 * np.log10(rng.gamma(receiver.looks, 1 / receiver.looks, levels_dbm.shape))
    radio = usual(network.radio)
    floor_dbm = _or(receiver.sensitivity_dbm, radio.sensitivity_dbm)
    serving = serving_cells(levels_dbm, track.time_s, floor_dbm, receiver)
    weakest_dbm = levels_dbm.max(axis=1) - _or(receiver.window_db, radio.window_db)
    audible = levels_dbm >= np.maximum(weakest_dbm, floor_dbm)[:, None]
    strongest = np.argsort(-levels_dbm, axis=1)[:, : receiver.cells].tolist()
    reported_dbm = np.minimum(np.rint(levels_dbm), MAX_DBM).tolist()
    echoes_m = rng.exponential(receiver.echo_m, len(track))
    gps_errors_m = rng.normal(0, receiver.gps_noise_m, (len(track), 2))
    ta_step_m = TA_STEP_M.get(network.radio) if receiver.reports_ta else None

    events: list[Event] = []
    for row, (time_s, x_m, y_m) in enumerate(zip(track.time_s, track.x_m, track.y_m)):
        cells = []
        if serving[row] >= 0:
            identity, tower = network.cells[serving[row]]
            cells.append(_heard(identity, reported_dbm[row][serving[row]], serving=True))
            if ta_step_m:
                path_m = math.hypot(x_m - tower.x_m, y_m - tower.y_m) + echoes_m[row]
                cells[0].ta = round(path_m / ta_step_m)
        cells += [
            _heard(network.cells[cell][0], reported_dbm[row][cell], serving=False)
            for cell in strongest[row]
            if cell != serving[row] and audible[row, cell]
        ]
        time_ms = start_ms + round(time_s * 1000)
        position = plane.to_e7(x_m + gps_errors_m[row, 0], y_m + gps_errors_m[row, 1])
        events += [Gps(time_ms, *position), Scan(time_ms, cells[: receiver.cells])]
    return events


def serving_cells(
    levels_dbm: Floats, time_s: Floats, floor_dbm: float, receiver: Receiver
) -> list[int]:
    """The serving cell at each time, or -1. A cell that fades out is left at once."""
    serving, rival, rival_since_s = -1, -1, 0.0
    chosen = []
    for levels, best, now_s in zip(levels_dbm, levels_dbm.argmax(axis=1).tolist(), time_s):
        if serving < 0 or levels[serving] < floor_dbm:
            serving, rival = (best if levels[best] >= floor_dbm else -1), -1
        elif rival < 0 or levels[rival] <= levels[serving] + receiver.hysteresis_db:
            leads = levels[best] > levels[serving] + receiver.hysteresis_db
            rival, rival_since_s = (best if leads else -1), now_s
        if rival >= 0 and now_s - rival_since_s >= receiver.trigger_s:
            serving, rival = rival, -1
        chosen.append(serving)
    return chosen


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _heard(known: Cell, dbm: float, *, serving: bool) -> Cell:
    if known.radio == "LTE" and not serving:  # a modem does not decode its neighbours' ids
        return Cell("LTE", channel=known.channel, code=known.code, dbm=dbm)
    identity = known.radio, known.mcc, known.mnc, known.area, known.cell, known.channel, known.code
    return Cell(*identity, dbm, serving=serving)
