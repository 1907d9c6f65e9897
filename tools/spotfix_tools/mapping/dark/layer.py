"""The dark spots are a layer over a map, made anew from its passes whenever the map changes."""

from collections import Counter
from dataclasses import replace

import numpy as np

from spotfix_tools.mapping.dark import store
from spotfix_tools.mapping.dark.alignment import profile_of
from spotfix_tools.mapping.dark.bridging import WAS_OFF, Bridge
from spotfix_tools.mapping.dark.daylight import Daylight
from spotfix_tools.mapping.dark.overlay import overlay, survey_of_passes
from spotfix_tools.mapping.dark.passes import Means, Pass
from spotfix_tools.mapping.dark.pooling import NEAR_M, pool
from spotfix_tools.mapping.dark.stretches import (
    grouped,
    is_confirmed,
    placed_by,
    placement_error_m,
    worth_keeping,
)
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.squares import square_keys, touching
from spotfix_tools.mapping.survey.columns import Survey
from spotfix_tools.mapping.survey.identities import resolve
from spotfix_tools.mapping.survey.logs import Key
from spotfix_tools.outputs.text import counted, metres

# Shares of a pass that are heard as on a surveyed path between its doors.
_SAME_WAY = 0.5
_OTHER_WAY = 0.15


def add_dark_layer(model: MapModel, bridge: Bridge, lit: Survey) -> tuple[MapModel, list[str]]:
    """`model` has no dark spots. It gets those of its own passes and of the bridge's.

    `lit` is what GPS placed of the bridge's logs.
    """
    old, keys = store.unpack(model.dark_passes)
    for one in bridge.passes:
        one.readings.key = one.readings.key + len(keys)
    keys += bridge.lit.keys
    if not (old or bridge.passes):
        return model, bridge.left_out.notes()

    groups = list(map(worth_keeping, grouped(old + bridge.passes)))
    in_daylight = _improve(model, [one for group in groups for one in group], keys, lit)
    groups = [rest for group in groups if (rest := [p for p in group if p not in in_daylight])]
    confirmed = list(filter(is_confirmed, groups))
    model = overlay(model, confirmed, keys)
    model.dark_passes = store.pack([one for group in groups for one in group], keys)

    new = set(bridge.passes)
    crossed = [group for group in confirmed if new.intersection(group)]
    scans = sum(_scans(one) for group in crossed for one in new.intersection(group))
    model.survey_scans = min(model.survey_scans + scans, 0xFFFFFFFF)
    notes = [_mapped(crossed, scans)] if crossed else []
    unmapped = in_daylight.union(*(group for group in groups if not is_confirmed(group)))
    for one in bridge.passes:
        if one in unmapped:
            cause = WAS_OFF if one.means & Means.NO_RECORD else "that ground is mapped with GPS"
            bridge.left_out.add(cause, one.start_ms / 1000 + one.time_s[one.core][0], _scans(one))
    if replaced := len(in_daylight - new):
        notes.append(f"GPS has replaced the guesses of {counted(replaced, 'dark pass(es)')}")
    return model, notes + bridge.left_out.notes()


def _scans(one: Pass) -> int:
    """Those in the dark that heard a cell."""
    return int(np.count_nonzero(one.dark[np.unique(one.readings.scan)]))


def _mapped(groups: list[list[Pass]], scans: int) -> str:
    means = Counter(placed_by(group[0].means) for group in groups)
    by = ", ".join(f"{count} by {name}" for name, count in means.most_common())
    error_m = float(np.median([placement_error_m(group) for group in groups]))
    heard = f", with {counted(scans, 'new scan(s)')}" if scans else ""
    return (
        f"mapped {counted(len(groups), 'dark stretch(es)')} from "
        f"{counted(sum(map(len, groups)), 'pass(es)')}{heard}: "
        f"{by}; placed within about {metres(error_m)}"
    )


def _improve(model: MapModel, passes: list[Pass], keys: list[Key], lit: Survey) -> set[Pass]:
    """Pools the passes anew where the trips went. Returns those that GPS has made needless."""
    visited = square_keys(lit.scans.x_m, lit.scans.y_m, NEAR_M)
    passes = [one for one in passes if not one.means & Means.ONE_PLACE]
    ends = np.array([one.ends for one in passes]).reshape(-1, 2)
    near = touching(square_keys(ends.real, ends.imag, NEAR_M), visited).sum(axis=1) > 0
    if not near.any():
        return set()

    survey = survey_of_passes(model.plane, keys, passes, with_leads=True)
    cell = resolve(survey, model)[1] if len(survey.readings) else survey.readings.key
    cells = np.split(cell, np.cumsum([len(one.readings) for one in passes]))
    profiles = [profile_of(one, replace(one.readings, key=key)) for one, key in zip(passes, cells)]
    daylight, needless = Daylight(model), set()
    for number in np.flatnonzero(near):
        one = passes[number]
        if (likeness := daylight.likeness(one, profiles[number][0])) is None:
            continue
        if likeness >= _SAME_WAY or one.means & Means.NO_RECORD:
            needless.add(one)
        elif likeness < _OTHER_WAY:
            one.means |= Means.BENEATH
    rest = [number for number, one in enumerate(passes) if one not in needless]
    wanted = set(np.flatnonzero(near[rest]).tolist())
    pool([passes[n] for n in rest], [profiles[n] for n in rest], wanted)
    return needless


def forget_passes(model: MapModel, x_m: float, y_m: float, radius_m: float) -> bytes:
    """The model's `dark_passes`, without those that come within a circle."""
    passes, keys = store.unpack(model.dark_passes)
    centre = complex(x_m, y_m)
    kept = [
        one
        for one in passes
        if np.abs(np.append(one.alone.at, one.pooled.at) - centre).min() > radius_m
    ]
    return store.pack(kept, keys)
