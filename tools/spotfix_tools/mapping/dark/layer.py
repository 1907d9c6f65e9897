"""The dark spots are a layer over a map, made anew from its passes whenever the map changes."""

from collections import Counter
from dataclasses import replace

import numpy as np

from spotfix_tools.mapping.dark import store
from spotfix_tools.mapping.dark.alignment import profile_of
from spotfix_tools.mapping.dark.bridging import WAS_OFF, Bridge
from spotfix_tools.mapping.dark.daylight import Daylight
from spotfix_tools.mapping.dark.passes import Means, Pass
from spotfix_tools.mapping.dark.pooling import NEAR_M, pool
from spotfix_tools.mapping.dark.spots import overlay, survey_of_passes
from spotfix_tools.mapping.dark.stretches import (
    grouped,
    is_confirmed,
    placed_by,
    placement_error_m,
    worth_keeping,
)
from spotfix_tools.mapping.model import MapModel, square_keys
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
    new = bridge.passes
    for one in new:
        one.readings.key = one.readings.key + len(keys)
    keys += bridge.lit.keys
    if not (old or new):
        return model, bridge.left_out.notes()

    passes = [one for group in grouped(old + new) for one in worth_keeping(group)]
    passes, in_daylight = _improved(model, passes, keys, lit)
    groups = grouped(passes)
    is_new = set(map(id, new)).__contains__
    for one, *_ in (group for group in groups if not is_confirmed(group)):
        if is_new(id(one)):
            bridge.left_out.add(WAS_OFF, one.start_ms / 1000 + one.time_s[one.core][0], 0)
    groups = [group for group in groups if is_confirmed(group)]
    model = overlay(model, groups, keys)
    model.dark_passes = store.pack(passes, keys)

    crossed = [group for group in groups if any(is_new(id(one)) for one in group)]
    scans = sum(_scans(one) for group in crossed for one in group if is_new(id(one)))
    model.survey_scans = min(model.survey_scans + scans, 0xFFFFFFFF)
    notes = [_mapped(crossed, scans)] if crossed else []
    if spared := [one for one in in_daylight if is_new(id(one))]:
        notes.append(
            f"left out {counted(len(spared), 'gap(s)')} in GPS with "
            f"{counted(sum(map(_scans, spared)), 'scan(s)')}: that ground is mapped with GPS"
        )
    if replaced := len(in_daylight) - len(spared):
        notes.append(f"GPS has replaced the guesses of {counted(replaced, 'dark pass(es)')}")
    return model, notes + bridge.left_out.notes()


def _scans(one: Pass) -> int:
    """Those in the dark that heard a cell."""
    return int(np.count_nonzero(one.dark[np.unique(one.readings.scan)]))


def _mapped(groups: list[list[Pass]], scans: int) -> str:
    means = Counter(placed_by(group[0].means) for group in groups)
    by = ", ".join(f"{count} by {name}" for name, count in means.most_common())
    error_m = np.median([placement_error_m(group) for group in groups])
    return (
        f"mapped {counted(len(groups), 'dark stretch(es)')} from "
        f"{counted(sum(map(len, groups)), 'pass(es)')}, with {counted(scans, 'new scan(s)')}: "
        f"{by}; placed within about {metres(float(error_m))}"
    )


def _improved(
    model: MapModel, passes: list[Pass], keys: list[Key], lit: Survey
) -> tuple[list[Pass], list[Pass]]:
    """The passes still needed, pooled anew where the trips went, and those that are not."""
    around = [north * 65536 + east for north in (-1, 0, 1) for east in (-1, 0, 1)]
    visited = np.unique(square_keys(lit.scans.x_m, lit.scans.y_m, NEAR_M))[:, None] + around
    ends = np.array([one.ends for one in passes])
    near = np.isin(square_keys(ends.real, ends.imag, NEAR_M), visited).sum(axis=1) > 0
    if not near.any():
        return passes, []

    survey = survey_of_passes(model.plane, keys, passes, with_leads=True)
    cell = resolve(survey, model)[1] if len(survey.readings) else survey.readings.key
    cells = np.split(cell, np.cumsum([len(one.readings) for one in passes]))
    profiles = [profile_of(one, replace(one.readings, key=key)) for one, key in zip(passes, cells)]
    daylight = Daylight(model)
    needed = np.ones(len(passes), bool)
    for number in np.flatnonzero(near):
        one = passes[number]
        if (likeness := daylight.likeness(one, profiles[number][0])) is not None:
            needed[number] = likeness < _SAME_WAY
            one.means |= Means.BENEATH if likeness < _OTHER_WAY else 0
    ways = [n for n in np.flatnonzero(needed) if not passes[n].means & Means.ONE_PLACE]
    wanted = {number for number, n in enumerate(ways) if near[n]}
    pool([passes[n] for n in ways], [profiles[n] for n in ways], wanted)
    return [passes[n] for n in np.flatnonzero(needed)], [passes[n] for n in np.flatnonzero(~needed)]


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
