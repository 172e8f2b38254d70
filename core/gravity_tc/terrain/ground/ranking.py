"""From the DEMs as they were given, to mosaics in order of their detail."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, counted, listing
from ...common.feedback import Feedback, Stage
from ...common.record import about, assume, gathered
from ...geo.backend import Crs
from ...geo.crs import WGS84, Transformer, parse_crs
from ...geo.mosaic import by_lattice, mosaic_name
from ...geo.pile import find_tiles, identity
from ...geo.raster import HeightRaster, as_dem
from ...geo.sphere import distances, on_sphere
from ...geo.tiles import Tile, tile_of
from ...stations.points import Stations
from .geometry import nominal_cell
from .model import Source
from .settings import Terrain, given_dems
from .vetting import vetted

_THINNING = 5000.0  # m; stations this close together count as one, when files are chosen
_SLACK = 1.3  # on a tile's size, for the scale of its projection


def _centres(tiles: Sequence[Tile]) -> Array:
    """As points in space. NaN where a tile's centre has no place on Earth."""
    by_crs: dict[Crs, list[int]] = defaultdict(list)
    for index, tile in enumerate(tiles):
        by_crs[tile.lattice.crs].append(index)
    centres = np.full((len(tiles), 3), np.nan)
    for crs, members in by_crs.items():
        x, y = np.transpose([tiles[index].lattice.centre for index in members])
        centres[members] = on_sphere(*Transformer(crs, parse_crs(WGS84))(x, y))
    return centres


def _half_diagonal(tile: Tile) -> float:
    lattice = tile.lattice
    _, x_by_column, x_by_row, _, y_by_column, y_by_row = lattice.transform
    width = np.hypot(x_by_column, y_by_column) * lattice.columns
    height = np.hypot(x_by_row, y_by_row) * lattice.rows
    return float(np.hypot(width, height) * lattice.crs.metres_in_unit / 2)


def is_beyond(tiles: Sequence[Tile], places: Array, radius: float) -> Array:
    """Whether each tile is surely farther than `radius` from every place."""
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places):
        return np.zeros(len(tiles), dtype=bool)
    from scipy.spatial import cKDTree

    # One number for each cube, since `unique` is much slower on rows.
    cubes = np.floor(places / _THINNING).astype(np.int64) @ [1, 1 << 16, 1 << 32]
    thinned = places[np.unique(cubes, return_index=True)[1]]
    centres = _centres(tiles)
    _, nearest = cKDTree(thinned).query(np.nan_to_num(centres))
    sizes = _SLACK * np.array([_half_diagonal(tile) for tile in tiles])
    return np.asarray(distances(centres, thinned[nearest]) > radius + sizes + 2 * _THINNING)


def _near(tiles: list[Tile], places: Array, radius: float, feedback: Feedback) -> list[Tile]:
    """The tiles that a station may need. All, if none is: a later check then says why."""
    if len(tiles) < 2:
        return tiles
    is_far = is_beyond(tiles, places, radius)
    if is_far.all() or not is_far.any():
        return tiles
    far = [tile.name for tile, flag in zip(tiles, is_far) if flag]
    count = counted(len(far), "raster")
    assume(feedback, f"Beyond the outer radius of every station ({count}): {listing(far, 5)}.")
    return [tile for tile, flag in zip(tiles, is_far) if not flag]


def _say_what_headers_imply(sources: Sequence[Source], feedback: Feedback) -> None:
    """One tile of each kind is opened again, now that its unit is settled, for its messages."""
    with gathered(feedback) as log:
        for source in sources:
            kinds: dict[object, list[Tile]] = defaultdict(list)
            for tile in source.tiles:
                kinds[tile.crs_text, tile.dem.height_unit, tile.band_count, tile.unit].append(tile)
            for tiles in kinds.values():
                name = mosaic_name(tiles)
                HeightRaster(tiles[0].dem, log, name=name).band.close()
                if tiles[0].takes_usual_crs:
                    crs = tiles[0].lattice.crs.name
                    assume(log, about(name, f"no CRS is set, so DEM_CRS is used: {crs}."))


def _detail(source: Source) -> float:
    """The cell's size, rounded so that DEMs that are as good as equal keep their order."""
    return float(f"{nominal_cell(source.tiles[0].lattice):.3g}")


def ranked_sources(
    terrain: Terrain,
    stations: Stations,
    station_type: str,
    places: Array,
    radius: float,
    feedback: Feedback,
) -> list[Source]:
    """From the finest to the coarsest. `places` are the stations as points in space."""
    slots = {zone: tile_of(dem, terrain.dem_crs) for zone, dem in given_dems(terrain).items()}
    overlays = filter(None, (terrain.density_grid, terrain.ice_thickness))
    taken = {identity(as_dem(dem)) for dem in (*overlays, *(tile.dem for tile in slots.values()))}
    found = find_tiles(list(map(as_dem, terrain.dems)), terrain.dem_crs, Stage(feedback, 0, 0))
    pile = [tile for tile in found if identity(tile.dem) not in taken]
    pile = _near(pile, places, radius, feedback)
    slots, pile = vetted(slots, pile, stations, terrain, feedback, station_type)
    sources = [Source([tile], zone) for zone, tile in slots.items()]
    sources += map(Source, by_lattice(pile))
    if not sources:
        raise InputError("None of the rasters is a DEM. Give a raster of heights.")
    _say_what_headers_imply(sources, feedback)
    return sorted(sources, key=_detail)
