"""What the two routes to a map share: downloads, and the record of how the map was made."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import assume
from ..downloads.download import Downloaded, download_dems
from ..geo.mosaic import mosaic_name
from ..geo.raster import Dem, as_dem
from ..maps.result import Gridded
from ..reduction.anomalies import Anomalies, Reduction
from ..report.page import flatten
from ..stations.points import Stations
from ..tables import schema
from ..terrain.ground.bodies import Root
from ..terrain.ground.model import Ranking
from ..terrain.ground.settings import DEMS_TO_COME, Terrain
from ..terrain.ground.water import Water
from ..terrain.result import TerrainCorrection

MOST_LISTED = 200  # files or ties in a report
_MOST_ON_A_SHEET = 4  # files
_FREE_AIR = {"second_order": "second-order free air", "linear": "free air of 0.3086 mGal/m"}

Ground = tuple[Terrain, Ranking]


def warn_of_no_dem(feedback: Feedback) -> None:
    feedback.warn(
        "No DEM was given, so there is no terrain correction: the map is the simple Bouguer "
        "anomaly. Give a DEM, or switch on DOWNLOAD to fetch public ones."
    )


def require_dem_for(root: Root | None, has_dem: bool) -> None:
    if root is not None:
        root.check()
        if not has_dem:
            raise InputError("An isostatic residual needs a DEM. Give one, or switch on DOWNLOAD.")


def with_downloads(
    terrain: Terrain | None,
    stations: Stations,
    reduction: Reduction,
    lacks_geoid: bool,
    mirror: str | None,
    feedback: Feedback,
) -> tuple[Terrain, Downloaded]:
    """The terrain with public DEMs added. The caller takes off the geoid, if one comes."""
    files = download_dems(
        stations,
        radius_outer=(terrain or Terrain).radius_outer,
        geoid=lacks_geoid,
        mirror=mirror,
        feedback=feedback,
    )
    if files.geoid is not None:
        assume(
            feedback, "The heights are ellipsoidal, so the downloaded EGM2008 geoid is taken off."
        )
    if terrain is None:
        water = Water(density=reduction.water_density)
        return Terrain(dems=files.dems, density=reduction.density, water=water), files
    own = [dem for dem in terrain.dems if dem != DEMS_TO_COME]
    return replace(terrain, dems=(*own, *files.dems)), files


def without_coverage(correction: TerrainCorrection) -> TerrainCorrection:
    """For the reduction, which would warn again of the DEMs' gaps."""
    return replace(correction, coverage=np.full(len(correction.coverage), np.nan))


def map_title(field: str, anomalies: Anomalies) -> str:
    label = schema.FIELDS[field].label
    title = label[0].upper() + label[1:]
    if schema.FIELDS[field] in schema.ANOMALIES and anomalies.relative_to is not None:
        title += f", relative to station {anomalies.relative_to}"
    return title


def provenance(
    reduction: Reduction,
    ground: Ground | None,
    files: Downloaded | None,
    sources: list[str],
    root: Root | None,
) -> dict[str, str]:
    """Phrases for the grid's metadata, from which a map sheet says how it was made."""
    formulas = [f"{reduction.ellipsoid} normal gravity", _FREE_AIR[reduction.free_air]]
    formulas += ["atmosphere"] if reduction.atmosphere else []
    if root is not None:
        depth = root.crust_thickness / 1000
        formulas.append(f"Airy root of {root.density_contrast:g} kg/m³ from {depth:g} km")
    names = dict.fromkeys(PurePath(source).name for source in sources)
    made = {"reduction": ", ".join(formulas), "data": listing(names, _MOST_ON_A_SHEET)}
    if ground is None:
        return made
    terrain, ranking = ground
    names = dict.fromkeys(mosaic_name(source.tiles) for source in ranking.sources)
    dems = listing(names, _MOST_ON_A_SHEET)
    made["terrain"] = f"to {terrain.radius_outer / 1000:g} km, from {dems}"
    for what, tile in (("rock densities", ranking.density), ("ice", ranking.ice)):
        made["terrain"] += f"; {what} from {tile.name}" if tile else ""
    credits = [tile.credit for source in ranking.sources for tile in source.tiles]
    credits += files.credits.values() if files else []
    if any(credits):
        made["credits"] = "\n".join(dict.fromkeys(filter(None, credits)))
    return made


def other_inputs(geoid: Dem | PathLike | None, files: Downloaded | None) -> dict[str, str]:
    inputs = {} if geoid is None else {"geoid": str(as_dem(geoid).path)}
    if files is not None:
        inputs["downloaded"] = listing((path.name for path in files.dems), MOST_LISTED)
        inputs |= {f"credit for {source}": line for source, line in files.credits.items()}
    return inputs


def settings_of(reduction: Reduction, terrain: Terrain | None) -> dict[str, str]:
    return flatten(reduction) | (flatten(terrain, "terrain: ") if terrain else {})


def grid_settings(gridded: Gridded) -> dict[str, str]:
    return {f"grid: {name}": value for name, value in gridded.grid.settings.items()}
