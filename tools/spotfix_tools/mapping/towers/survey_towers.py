"""Gives every cell of a survey a tower: from the list where it has one, else an estimate."""

import copy
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from spotfix import Cell
from spotfix.map.reader import Tower
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.towers import cell_lookup, estimation
from spotfix_tools.mapping.towers.levels import Hearing
from spotfix_tools.mapping.towers.path_loss_fit import PathLossFit, fit_hearing, fit_path_loss
from spotfix_tools.mapping.towers.sightings import Sightings, sightings_of
from spotfix_tools.mapping.towers.sites import NEAR_HEIGHTS, site_of, with_reach
from spotfix_tools.mapping.towers.transmitters import Transmitter, radio_of

# Heard at fewer places than this, a cell says too little about its tower.
_MIN_PLACES = 1.0


@dataclass
class SurveyTowers:
    """Transmitters, with the number that each has in the joined map: the survey's cells first."""

    transmitters: list[Transmitter]
    numbers: list[int]
    identities: list[Cell]  # of the survey's cells
    hearing: Hearing
    notes: list[str]


def fit_to_survey(
    survey: MapModel,
    listed: list[Transmitter],
    hearing: Hearing,
    usual_tower: Callable[[str], Tower],
) -> SurveyTowers:
    sightings = sightings_of(survey)
    pairs = cell_lookup.pair_cells(survey.cells, listed)
    identities = [cell.identity for cell in survey.cells]
    towers = {}
    for own, number in pairs.items():
        identities[own] = cell_lookup.named_by_both(identities[own], listed[number].identity)
        towers[own] = listed[number]._replace(identity=identities[own])
    paired = set(pairs.values())
    unseen = [cell for number, cell in enumerate(listed) if number not in paired]
    towers.update(enumerate(cell_lookup.without_rival_codes(survey.cells, unseen), len(identities)))

    hearing = fit_hearing(survey, _seen(towers, sightings), hearing)
    fits = _fit_radios(towers, sightings, hearing)
    notes = [f"{len(pairs)} of the survey's {len(identities)} cells are listed"] if listed else []
    for radio, fit in fits.items():
        exponent = usual_tower(radio).exponent + fit.extra_exponent
        notes.append(
            f"{radio} path loss fitted to the survey: {fit.offset_db:+.1f} dB, "
            f"exponent {exponent:.2f}, shadowing {fit.shadowing_db:.1f} dB"
        )

    masts = {site_of(cell.identity): cell for cell in listed if not cell.position_error_m}
    missing = [own for own in sightings if own not in towers]
    missing = [own for own in missing if sightings[own].heard.sum() >= _MIN_PLACES]
    for own in missing:
        radio, site = radio_of(identities[own]), site_of(identities[own])
        tower = usual_tower(radio)
        prior = Transmitter(identities[own], tower, near_m=NEAR_HEIGHTS * tower.height_m)
        if site and site in masts:
            tower.x_m, tower.y_m = masts[site].tower.x_m, masts[site].tower.y_m
        else:
            prior = estimation.first_guess(prior, sightings[own])
        towers[own] = fits.get(radio, PathLossFit()).applied(prior)
    for own in towers.keys() & sightings.keys():
        towers[own] = estimation.refined(towers[own], sightings[own], hearing)
    if missing:
        notes.append(f"estimated the towers of {len(missing)} cells from the survey")
    numbers = sorted(towers)
    transmitters = with_reach(_in_networks([towers[number] for number in numbers]))
    return SurveyTowers(transmitters, numbers, identities, hearing, notes)


def _seen(
    towers: dict[int, Transmitter], sightings: dict[int, Sightings]
) -> list[tuple[Transmitter, Sightings]]:
    return [(towers[number], own) for number, own in sightings.items() if number in towers]


def _fit_radios(
    towers: dict[int, Transmitter], sightings: dict[int, Sightings], hearing: Hearing
) -> dict[str, PathLossFit]:
    """Correct `towers` in place. A first fit finds the azimuths, and the second one uses them."""
    fits = {}
    for radio in sorted({radio_of(cell.identity) for cell in towers.values()}):
        of_radio = {n: cell for n, cell in towers.items() if radio_of(cell.identity) == radio}
        seen = _seen(of_radio, sightings)
        if (fit := fit_path_loss(seen)) is None:
            continue
        aimed = []
        for cell, own in seen:
            found = estimation.refined(fit.applied(cell), own, hearing)
            tower = copy.copy(cell.tower)
            tower.x_m, tower.y_m = found.tower.x_m, found.tower.y_m
            tower.azimuth_deg = found.tower.azimuth_deg
            aimed.append((found._replace(tower=tower), own))
        fits[radio] = fit_path_loss(aimed) or fit
        towers.update({number: fits[radio].applied(cell) for number, cell in of_radio.items()})
    return fits


def _in_networks(transmitters: list[Transmitter]) -> list[Transmitter]:
    """A neighbour seldom names its operator, yet it competes with the cells that do."""
    networks = Counter(cell.network for cell in transmitters if cell.identity.mnc is not None)
    usual = {radio: (mcc, mnc) for (radio, mcc, mnc), _ in reversed(networks.most_common())}
    placed = []
    for cell in transmitters:
        identity = copy.copy(cell.identity)
        if identity.mnc is None:
            identity.mcc, identity.mnc = usual.get(radio_of(identity), (None, None))
        placed.append(cell._replace(identity=identity))
    return placed
