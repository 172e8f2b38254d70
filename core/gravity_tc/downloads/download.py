"""The DEMs and the geoid that a set of stations needs."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path

from ..common.arrays import Array
from ..common.constants import CAP_RADIUS
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback, advance
from ..common.files import PathLike, WriteError, check_folder, write_bytes
from ..common.record import assume
from ..geo.sphere import on_sphere
from ..stations.points import Stations, is_located, longitude_latitude, named
from ..stations.table import StationTable
from ..terrain.ground.settings import LARGEST_RADIUS
from .client import Client, checked_mirror
from .geoid_part import GeoidPart
from .ground import Ground
from .sources import (
    EGM2008,
    ETOPO,
    ETOPO_DEGREES,
    GLO_30,
    GLO_90,
    Remote,
    Source,
    etopo_tile,
    short_size,
    touched_squares,
)
from .store import CACHE_VARIABLE, Holdings, Store, cache_folder, short_digest
from .tiff import check_tiff

NEAR_RADIUS = 25_000.0  # m; docs/downloads.md has what finer cells gain beyond it
DOWNLOAD_LIMIT = 5000.0  # MB
CREDITS_FILE = "credits.txt"
_MOST_SIZES_ASKED = 60  # each takes a request, so more files than this are estimated
_SURFACE_MODEL = (
    "Copernicus is a surface model: it includes trees and buildings, which count as ground. In a "
    "forest or a town, add a DEM of the bare ground near the stations."
)


@dataclass(frozen=True)
class Downloaded:
    """The files that `download_dems` gives.

    Attributes
    ----------
    dems : tuple of Path
        The tiles that the stations need, for `Terrain`'s `dems`. Heights are in metres above
        EGM2008.
    geoid : Path or None
        EGM2008's height above the WGS84 ellipsoid round the stations, in metres. It is None if it
        wasn't asked for.
    credits : mapping of str
        Each source's name, and the line that must go with any map made from it.
    """

    dems: tuple[Path, ...]
    geoid: Path | None
    credits: Mapping[str, str]


def _places(stations: Stations | StationTable, feedback: Feedback) -> tuple[Array, Array]:
    if isinstance(stations, StationTable):
        stations = stations.stations
    elif not isinstance(stations, Stations):
        stations = Stations.from_columns(stations, feedback=feedback)
    located = is_located(stations)
    if not located.any():
        raise InputError("No station has a position, so nothing can be downloaded. Give some.")
    if not located.all():
        feedback.info(f"Nothing is downloaded for {named(stations, ~located)} with no position.")
    longitude, latitude = longitude_latitude(stations)
    return longitude[located], latitude[located]


def _holdings(
    folder: PathLike | None, cache: PathLike | None, mirror: str | None, feedback: Feedback
) -> Holdings:
    output = None
    if folder is not None:
        check_folder(folder)
        output = Store(Path(folder).absolute(), feedback)
    root = cache_folder() if cache is None else Path(cache)
    # A mirror may hold other data under the same names, so each has a cache of its own.
    own = root.absolute() / (f"mirror-{short_digest(mirror)}" if mirror else "public")
    try:
        check_folder(own)
    except WriteError as error:
        if output is not None:
            return Holdings(output, output)
        if not own.is_dir():  # one that is full or read-only may still have all that is needed
            raise WriteError(own, f"{error.cause} {CACHE_VARIABLE} sets the cache.") from error
    return Holdings(Store(own, feedback), output)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(
            error.filename or folder,
            f"{error.strerror or error}. Free some space, close the file if it is open, or choose "
            f"another folder. The environment variable {CACHE_VARIABLE} moves the cache.",
        ) from error


def _sizes(tiles: Sequence[Remote], ground: Ground, client: Client) -> dict[Remote, int | None]:
    sizes = {tile: ground.sizes.get(tile) for tile in tiles}
    if len(tiles) <= _MOST_SIZES_ASKED:
        sizes |= {tile: client.size(tile) for tile in tiles if tile not in ground.sizes}
    return sizes


def _state_size(
    sizes: Mapping[Remote, int | None], geoid_bytes: int, limit: float, cache: Path, client: Client
) -> None:
    total = geoid_bytes + sum(size or tile.source.usual_bytes for tile, size in sizes.items())
    if not total:
        client.feedback.info("There is nothing to download (0 MB): every file is here already.")
        return
    titles = [tile.source.title for tile in sizes]
    parts = [f"{counted(titles.count(one), 'tile')} of {one}" for one in dict.fromkeys(titles)]
    if geoid_bytes:
        parts.append(f"{short_size(geoid_bytes)} of the geoid")
    amount = f"{'' if all(sizes.values()) else 'about '}{short_size(total)} ({listing(parts)})"
    if total > limit * 1e6:
        raise InputError(
            f"The download would be {amount}, which is over the limit of {limit:,g} MB. Check the "
            "stations' positions and CRS. If they are right, raise LIMIT in Download DEMs."
        )
    client.feedback.info(f"To download: {amount}. The cache is {cache}.")
    free = shutil.disk_usage(next(one for one in (cache, *cache.parents) if one.exists())).free
    if total > free:
        raise WriteError(
            cache,
            f"The disk has only {short_size(free)} free. Free some space, or name another cache "
            f"in the environment variable {CACHE_VARIABLE}.",
        )
    client.received = 0
    client.expected = total


def _fetch_tile(tile: Remote, client: Client, holdings: Holdings) -> None:
    def check(path: Path) -> None:
        check_tiff(path, tile.square, client.feedback)

    holdings.make(tile.name, lambda partial: client.fetch(tile, partial, check))


def _label(path: Path, source: Source) -> None:
    """Give a tile its credit in a side file, which GDAL reads as one of the tile's own tags."""
    side_file = path.with_name(f"{path.name}.aux.xml")
    credit = escape(source.credit).encode()
    if not side_file.exists() or credit not in side_file.read_bytes():
        tag = b'<MDI key="TIFFTAG_COPYRIGHT">%s</MDI>' % credit
        write_bytes(side_file, b"<PAMDataset><Metadata>%s</Metadata></PAMDataset>\n" % tag)


def _write_credits(folder: Path, sources: Sequence[Source]) -> None:
    """The lines for an earlier survey's files in the folder stay."""
    path = folder / CREDITS_FILE
    earlier = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
    lines = [f"{source.title}: {source.credit}" for source in sources]
    if GLO_30 in sources or GLO_90 in sources:
        lines.append(_SURFACE_MODEL)
    added = [line for line in lines if line not in earlier]
    if added:
        write_bytes(path, "".join(f"{line}\n" for line in earlier + added).encode())


def download_dems(
    stations: Stations | StationTable,
    folder: PathLike | None = None,
    *,
    radius_outer: float = CAP_RADIUS,
    geoid: bool = True,
    mirror: str | None = None,
    cache: PathLike | None = None,
    limit: float = DOWNLOAD_LIMIT,
    feedback: Feedback | None = None,
) -> Downloaded:
    """Fetch the public DEMs and the geoid that the stations need.

    Ground within 25 km is from Copernicus GLO-30, or GLO-90 where that is withheld. Both include
    trees and buildings. Land and sea floor to the outer radius are from ETOPO 2022, in cells of
    15". The size is reported first. Files are cached, so a second call needs no network. A file
    that can't be fetched raises an `InputError`, and the next call goes on from there.

    Parameters
    ----------
    stations : Stations or StationTable
        Only their positions are used. Columns by name, such as a DataFrame, serve too.
    folder : path, optional
        It gets the files and credits.txt, once all have come. Without it, the result names the
        files in the cache.
    radius_outer : float
        As in `Terrain`, in metres.
    geoid : bool
        Whether to fetch the EGM2008 geoid round the stations.
    mirror : str, optional
        A web address that stands for each host: https://host/path is fetched from
        mirror/host/path.
    cache : path, optional
        By default it is the folder in the environment variable GRAVITY_TC_CACHE, or else
        gravity-tc among the user's caches.
    limit : float
        A download of more than this many MB is refused.
    feedback : Feedback, optional

    Returns
    -------
    Downloaded

    Examples
    --------
    >>> import gravity_tc as gt
    >>> stations = gt.Stations([-122.76], [38.97], [1310])
    >>> files = gt.download_dems(stations, "dems")  # doctest: +SKIP
    >>> terrain = gt.Terrain(dems=files.dems)  # doctest: +SKIP
    """
    feedback = feedback or Feedback()
    require_range("The outer radius", radius_outer, 1, LARGEST_RADIUS, "m")
    require_range("The limit of the download", limit, 0, 1e9, "MB")
    longitude, latitude = _places(stations, feedback)
    near = min(NEAR_RADIUS, radius_outer)
    squares = touched_squares(longitude, latitude, near, 1)
    far_squares = touched_squares(longitude, latitude, radius_outer, ETOPO_DEGREES)
    client = Client(checked_mirror(mirror), feedback)
    holdings = _holdings(folder, cache, client.mirror, feedback)

    with _writing(holdings.cache.folder):
        ground = Ground(client, holdings)
        ground.choose(squares)
        tiles = [*ground.tiles, *map(etopo_tile, far_squares)]
        lacking = [tile for tile in tiles if not holdings.find(tile.name)]
        if damaged := [tile.name for tile in lacking if holdings.is_damaged(tile.name)]:
            feedback.info(f"Damaged since the download, and fetched again: {listing(damaged)}.")
        sizes = _sizes(lacking, ground, client)
        geoid_part = GeoidPart(squares, client, holdings) if geoid else None
        geoid_bytes = geoid_part.bytes_to_fetch() if geoid_part else 0
        _state_size(sizes, geoid_bytes, limit, holdings.cache.folder, client)

        for tile in lacking:
            _fetch_tile(tile, client, holdings)
        ground.check_sea(on_sphere(longitude, latitude), near, feedback)
        if geoid_part:
            geoid_part.fetch()

        holdings.deliver()
        for tile in tiles:
            _label(holdings.found[tile.name], tile.source)
        used = {tile.source for tile in tiles} | ({EGM2008} if geoid else set())
        sources = [source for source in (GLO_30, GLO_90, ETOPO, EGM2008) if source in used]
        _write_credits((holdings.output or holdings.cache).folder, sources)

    for source in sources:
        feedback.info(f"Credit for {source.title}: {source.credit}.")
    if ground.tiles:
        assume(feedback, _SURFACE_MODEL)
    advance(feedback, 1)
    return Downloaded(
        dems=tuple(holdings.found[tile.name] for tile in tiles),
        geoid=holdings.found[geoid_part.name] if geoid_part else None,
        credits={source.title: source.credit for source in sources},
    )
