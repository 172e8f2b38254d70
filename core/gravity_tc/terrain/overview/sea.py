"""What was taken as sea, and warnings where that is doubtful."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import listing
from ...common.feedback import Feedback
from ...common.record import about, assume
from ...stations.placement import AIRBORNE, GROUND, UNDERGROUND
from ...stations.points import Stations
from ..ground.model import TerrainModel
from ..ground.sites import Sites, is_afloat
from .basins import DEEPEST_BASIN, Hollow, Tracer
from .places import GAP, LAKE, LAND, SEA, SEA_WITHOUT_DEPTHS
from .probes import BEARINGS, Probe
from .wording import length_text, rounded

_LEAST_EFFECT = 0.1  # mGal; a smaller doubt gets no warning
_LEAST_STATED = 0.0005  # mGal; less rounds to 0
_MOST_HOLLOWS = 4  # that are followed in one run

# A sea with no depths is sized as if its floor fell evenly from the shore.
_GENTLE_FLOOR = 0.01
_USUAL_FLOOR = 0.04  # this one decides whether there is a warning
_STEEP_FLOOR = 0.1  # as off a volcanic island
_DEEPEST_FLOOR = 3000.0  # m
_LEAST_OFFSHORE = 1000.0  # m; level ground with no place this far from its shore is a pond
_LEAST_OFFSHORE_IN_SAMPLES = 1.5  # a plain near sea level has single cells at exactly 0
_ON_LEVEL_GROUND = 0.25  # of the stations; fewer may just stand in the cells along a shore


def _square_km(area: float) -> str:
    return f"{rounded(area / 1e6)} km²"


def state_sea(
    model: TerrainModel,
    stations: Stations,
    probes: Sequence[Probe],
    water_mgal: Array,
    feedback: Feedback,
) -> None:
    probe = probes[0]
    effect = abs(water_mgal[probe.station])
    is_sea = probe.places.kind == SEA
    if not effect >= _LEAST_STATED or (model.water.lakes and not is_sea.any()):
        return
    area = probe.area[is_sea].sum()
    share = 100 * area / probe.area.sum()
    amount = f"about {_square_km(area)}, or {share:.0f} %" if share >= 1 else "under 1 %"
    water = "Sea and lakes give" if (probe.places.kind == LAKE).any() else "The sea gives"
    assume(
        feedback,
        f"Ground below {model.water.sea_level:g} m was taken as sea: {amount} of the area within "
        f"{length_text(probe.outer[-1])} of station {stations.name[probe.station]}. {water} "
        f"{effect:.3f} mGal of the correction there, and no more elsewhere.",
    )


def _has_no_depths(probe: Probe) -> Array:
    return np.asarray((probe.places.kind == SEA_WITHOUT_DEPTHS) & ~probe.places.is_shore)


def _offshore(probe: Probe) -> Array:
    """How far each sample lies out in a wide sea with no depths, in metres; else 0."""
    places = probe.places
    level = _has_no_depths(probe)
    offshore = np.zeros(len(level))
    if not level.any() or not (places.kind == LAND).any():
        return offshore
    position = probe.east + 1j * probe.north
    shore = position[~level & (places.kind != GAP)]
    offshore[level] = np.abs(position[level, None] - shore).min(axis=1)
    spacing = np.maximum(probe.outer - probe.inner, 2 * np.pi * probe.distance / BEARINGS)
    if not (offshore > np.maximum(_LEAST_OFFSHORE, _LEAST_OFFSHORE_IN_SAMPLES * spacing)).any():
        return np.zeros(len(level))
    return np.asarray(np.maximum(offshore - spacing / 2, 0))  # the shore lies between two samples


def _floor_effect(model: TerrainModel, probe: Probe, offshore: Array, slope: float) -> float:
    """What a sea floor of this slope would add to the correction, in mGal."""
    depth = np.minimum(slope * offshore, _DEEPEST_FLOOR)
    water = model.water
    pull = probe.pull(water.sea_level, water.sea_level - depth).sum()
    return float(abs((model.density - water.density) * pull))


def _stand_on_level_ground(model: TerrainModel, stations: Stations, sites: Sites) -> bool:
    """Then ground at exactly sea level is a plain, as in a simulation."""
    sea_level = np.float32(model.water.sea_level)
    on_it = (sites.bed == sea_level) & is_afloat(sites.cap, sites.bed)
    is_surveyed = (on_it & np.isfinite(stations.height)).any()
    return bool(is_surveyed or on_it[sites.usable].mean() >= _ON_LEVEL_GROUND)


def check_depths(
    model: TerrainModel,
    stations: Stations,
    station_type: str,
    sites: Sites,
    probes: Sequence[Probe],
    feedback: Feedback,
) -> None:
    """Warn of a wide area at exactly sea level, which is how a land DEM shows the sea."""
    probe = max(probes, key=lambda one: _floor_effect(model, one, _offshore(one), _USUAL_FLOOR))
    offshore = _offshore(probe)
    if _floor_effect(model, probe, offshore, _USUAL_FLOOR) < _LEAST_EFFECT:
        return
    if station_type in (GROUND, AIRBORNE, UNDERGROUND):
        if _stand_on_level_ground(model, stations, sites):
            return
    elif np.isnan(sites.water_level[sites.usable]).any():
        return  # `check_sites` has said that the DEM has no water at these stations
    gentle = _floor_effect(model, probe, offshore, _GENTLE_FLOOR)
    steep = _floor_effect(model, probe, offshore, _STEEP_FLOOR)
    level = _has_no_depths(probe)
    names = listing(model.rasters[dem].name for dem in np.unique(probe.places.dem[level]))
    feedback.warn(
        about(
            names,
            f"the sea has no depths. About {_square_km(probe.area[level].sum())} within "
            f"{length_text(probe.outer[-1])} of station {stations.name[probe.station]} is at "
            f"exactly {model.water.sea_level:g} m, and was taken as rock up to that level. Depths "
            f"would add from about {rounded(gentle, 1)} mGal there, for a gentle sea floor, to "
            f"{rounded(steep, 1)} mGal for a steep one. Add a DEM with bathymetry, which "
            "download_dems can fetch. If it is dry land, set SEA=false or give it as DRY_LAND.",
        )
    )


def _flooding(model: TerrainModel, probe: Probe, water_mgal: Array) -> Array:
    """The pull of the sea's water in each sample, in mGal."""
    water = model.water
    places = probe.places
    floor = np.where(places.kind == SEA, places.height, water.sea_level)
    pull = water.density * np.abs(probe.pull(water.sea_level, floor))
    contrast = abs(model.density - water.density)
    if not pull.any() or not contrast or water.lakes:
        return pull
    # The run has summed the water exactly, so the samples only share it out.
    return np.asarray(pull / pull.sum() * abs(water_mgal[probe.station]) * water.density / contrast)


def _dry_basin(
    model: TerrainModel, probes: Sequence[Probe], water_mgal: Array
) -> tuple[Hollow, Probe, float] | None:
    """The hollow that matters most of those that may be dry, with its probe and its mGal."""
    effects = np.array([_flooding(model, probe, water_mgal) for probe in probes])
    longitude = np.array([probe.longitude for probe in probes])
    latitude = np.array([probe.latitude for probe in probes])
    height = np.array([probe.places.height for probe in probes])
    effects[height < model.water.sea_level - DEEPEST_BASIN] = 0
    tracer = Tracer(model, probes[0].outer[-1])
    for _ in range(_MOST_HOLLOWS):
        worst = np.argmax(effects.sum(axis=1))
        if effects[worst].sum() < _LEAST_EFFECT:
            break
        start = worst, np.argmax(effects[worst])
        hollow = tracer.hollow_at(longitude[start], latitude[start])
        if hollow is None:
            effects[start] = 0
            continue
        held = hollow.holds(model, longitude, latitude)
        own = (effects * held).sum(axis=1)
        if hollow.may_be_dry and own.max() >= _LEAST_EFFECT:
            return hollow, probes[int(np.argmax(own))], float(own.max())
        effects[held] = 0
    return None


def check_basins(
    model: TerrainModel,
    stations: Stations,
    station_type: str,
    sites: Sites,
    probes: Sequence[Probe],
    water_mgal: Array,
    feedback: Feedback,
) -> None:
    """Warn of ground below sea level that was flooded, although land cuts it off from the sea."""
    if station_type not in (GROUND, AIRBORNE, UNDERGROUND):
        return  # the user has said that there is water
    in_water = (sites.cap < sites.water_level) | is_afloat(sites.cap, sites.water_level)
    if station_type == GROUND and (in_water & ~sites.in_lake).any():
        return  # `check_sites` has named these stations
    found = _dry_basin(model, probes, water_mgal)
    if found is None:
        return
    hollow, probe, effect = found
    flooded = (probe.places.kind == SEA) & hollow.holds(model, probe.longitude, probe.latitude)
    evidence = "land all round it" if hollow.is_closed else "a level floor, and land on both sides"
    feedback.warn(
        about(
            model.rasters[hollow.dem].name,
            f"a basin that may be dry was taken as sea. It lies up to {hollow.depth:,.0f} m below "
            f"sea level, but has {evidence}. About {_square_km(probe.area[flooded].sum())} of it "
            f"within {length_text(probe.outer[-1])} of station {stations.name[probe.station]} was "
            f"flooded, which changes the correction there by about {rounded(effect)} mGal. If it "
            "is dry, set SEA=false, or give it as DRY_LAND where there is a real sea too. If it "
            "holds a lake, give it in LAKES.",
        )
    )
