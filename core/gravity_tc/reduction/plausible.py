"""Whether anomalies are possible. If not, each usual mistake is undone to see which one it was.

The checks use the usual rock density, so that they judge the data and not the settings. The limits
are wide: a sound survey must pass, on a volcano, in a gorge or over a trench.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array, select
from ..common.constants import EARTH_RADIUS, FOOT, LINEAR_FREE_AIR_GRADIENT, ROCK_DENSITY, SLAB_MGAL
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..geo.crs import parse_crs
from ..geo.sphere import on_sphere
from ..stations.placement import GROUND
from ..stations.points import Stations, longitude_latitude, named
from ..terrain.result import TerrainCorrection
from .corrections import normal_gravity
from .neighbours import Neighbours, change_with_height, nearest
from .slips import heights_are_worse_than_dem, rows_slipped, spikes

_SLAB = SLAB_MGAL * ROCK_DENSITY  # mGal/m
_MGAL_IN_MICROGAL = 1e-3
LOW_COVERAGE = 0.9

# Anomalies on Earth, in mGal, with a margin. Trenches have the lowest free-air anomalies and
# coastal peaks the highest. Tibet has the lowest Bouguer anomalies, and ocean islands the highest.
_FREE_AIR = (-500.0, 1000.0)
_BOUGUER_ON_LAND = (-850.0, 420.0)
_TERRAIN_ON_LAND = (-100.0, 400.0)
_ISOSTASY = 0.07  # mGal/m; the usual fall of the Bouguer anomaly under high ground
_ORDINARY = 80.0  # mGal from that trend
_RARE = 250.0

# The most that geology changes gravity between two stations. Over a short distance it is the edge
# of a slab 1,000 kg/m³ denser. Over a long one it is 25 mGal in 1 km, and 80 mGal in 10 km.
_STEEPEST = 0.04  # mGal/m
_STEEPEST_FAR = 0.8  # mGal/√m
_NOISE = 1.0  # mGal
_DENSITY_SLACK = 0.07  # mGal for each metre of height between them: ice in place of rock
_OUTLIER_IN_SCATTERS = 10.0
_FEWEST_FOR_OUTLIERS = 5  # stations
_MOST_COMPARED = 20_000  # stations; a larger survey is judged by the part round its middle

# On the ground, gravity falls by 0.17 to 0.31 mGal for each metre of height. Each of these ranges
# is what a mistake makes of that.
_FEET = "The heights look like feet. Put (ft) in their heading, or convert them to metres."
_MICROGAL = "Gravity looks like µGal. Put (µGal) in its heading, or convert it to mGal."
_WRONG_GRADIENTS = {
    (-0.11, -0.035): _FEET,
    (-1.1, -0.5): "The heights look like metres that were read as feet. Check their heading.",
    (-500.0, -50.0): _MICROGAL,
    (0.12, 0.35): "The heights or the gravity may lack a minus sign. Check both.",
}
_STANDARD_ERRORS = 4.0  # neighbours share their errors, so the usual three are too few

_FAR_IN_RADII = 20.0  # of the circle that holds most stations
_LEAST_FAR = 20_000.0  # m
_BEYOND_ANY_TIE = 1_000_000.0  # m; a base that is nearer may well be where it says
_FEWEST_FOR_FAR = 4  # stations
_LEAST_LATITUDE_EFFECT = 30.0  # mGal
_LATITUDE_EXPLAINS = 0.9  # of a far station's difference from the rest


@dataclass(frozen=True)
class Reduced:
    """WGS84 degrees, metres and mGal, with one value for each station."""

    row: Array  # among the stations
    name: Array
    longitude: Array
    latitude: Array
    height: Array
    gravity: Array
    free_air: Array
    terrain: Array
    dem_misfit: Array

    @property
    def bouguer(self) -> Array:
        return self.free_air - _SLAB * self.height

    def at_places(self, longitude: Array, latitude: Array) -> Reduced:
        latitude = np.where(np.abs(latitude) <= 90, latitude, np.nan)
        change = normal_gravity(self.latitude) - normal_gravity(latitude)
        return replace(
            self, longitude=longitude, latitude=latitude, free_air=self.free_air + change
        )

    def at_heights(self, height: Array) -> Reduced:
        change = LINEAR_FREE_AIR_GRADIENT * (height - self.height)
        return replace(self, height=height, free_air=self.free_air + change)

    def from_microgal(self) -> Reduced:
        gravity = self.gravity * _MGAL_IN_MICROGAL
        return replace(self, gravity=gravity, free_air=self.free_air + gravity - self.gravity)


def _named(data: Reduced, which: Array) -> str:
    return f"{counted(int(which.sum()), 'station')} ({listing(data.name[which], 10)})"


def _without(data: Reduced, which: Array) -> Reduced:
    return select(data, ~which) if which.any() else data


def _within(values: Array, limits: tuple[float, float]) -> Array:
    return (values >= limits[0]) & (values <= limits[1])


def check_coverage(stations: Stations, terrain: TerrainCorrection, feedback: Feedback) -> None:
    low = (terrain.coverage < LOW_COVERAGE) & np.isfinite(terrain.tc_mgal)
    if low.any():
        feedback.warn(
            f"The DEMs' coverage is as low as {100 * terrain.coverage[low].min():.2g} % for the "
            f"terrain correction of {named(stations, low)}. Their complete Bouguer anomalies lack "
            "the rest of the terrain, which in mountains is several mGal. Run the terrain "
            "correction again with a wider DEM, or with a smaller outer radius."
        )


def _is_possible(data: Reduced, on_land: bool) -> Array:
    possible = _within(data.free_air, _FREE_AIR)
    return possible & _within(data.bouguer, _BOUGUER_ON_LAND) if on_land else possible


def _oddness(data: Reduced, on_land: bool) -> float:
    """How far the usual station is from an ordinary anomaly, in mGal."""
    anomaly = data.bouguer + _ISOSTASY * data.height if on_land else data.free_air
    return float(np.median(np.nan_to_num(np.abs(anomaly), nan=np.inf)))


def _swapped(data: Reduced, crs: str) -> Reduced:
    """Only degrees are tried. Swapped eastings and northings are found when they are read."""
    if parse_crs(crs).is_geographic:
        return data.at_places(data.latitude, data.longitude)
    return data


def _in_other_hemisphere(data: Reduced, stations: Stations) -> Reduced:
    """A southern UTM zone counts its northings from 10,000 km south of the equator."""
    if "utm" not in parse_crs(stations.crs).name.lower():
        return data
    shift = -1e7 if np.median(data.latitude) > 0 else 1e7
    moved = Stations(stations.x[data.row], stations.y[data.row] + shift, crs=stations.crs)
    with suppress(InputError):
        return data.at_places(*longitude_latitude(moved))
    return data


def _check_level(data: Reduced, stations: Stations, on_land: bool, feedback: Feedback) -> Array:
    """For absolute gravity. Gives those reported."""
    wrong = ~_is_possible(data, on_land)
    swap = "Longitude and latitude look swapped. Swap them back."
    if not wrong.any():
        oddness = _oddness(data, on_land)
        if oddness < _RARE or _oddness(_swapped(data, stations.crs), on_land) > _ORDINARY:
            return wrong
        feedback.warn(
            f"The anomalies are about {oddness:,.0f} mGal from what is usual at these heights, "
            f"and ordinary with the coordinates the other way round. {swap}"
        )
        return ~wrong

    # A mistake in most stations is tried on all, since it must suit the rest too.
    tried = np.ones_like(wrong) if wrong.mean() > 0.5 else wrong
    part = select(data, tried)
    trials = {
        swap: _swapped(part, stations.crs),
        "The CRS may be the UTM zone of the wrong hemisphere.": _in_other_hemisphere(
            part, stations
        ),
        _FEET: part.at_heights(part.height * FOOT),
        "The heights may lack a minus sign: below sea level they are negative.": part.at_heights(
            -np.abs(part.height)
        ),
    }
    cures = [
        cause
        for cause, trial in trials.items()
        if _is_possible(trial, on_land).all() and _oddness(trial, on_land) < _RARE
    ]
    cause = "Check their coordinates and CRS, their heights and gravity, and the station type."
    if cures:
        best = min(cures, key=lambda cure: _oddness(trials[cure], on_land))
        mended = trials[best].free_air[wrong[tried]][0]
        cause = f"{best} That anomaly would then be {mended:,.0f} mGal."
    if tried.all():
        cause += " Check the gravity of the base or the ties too: a wrong digit moves them all."
    feedback.warn(
        f"No place on Earth has the anomalies of {_named(data, wrong)}: the first has a free-air "
        f"anomaly of {data.free_air[wrong][0]:,.0f} mGal. {cause}"
    )
    return tried


def _check_terrain(data: Reduced, feedback: Feedback) -> Array:
    wrong = np.isfinite(data.terrain) & ~_within(data.terrain, _TERRAIN_ON_LAND)
    if wrong.any():
        feedback.warn(
            f"No terrain gives the correction of {_named(data, wrong)}: the first is "
            f"{data.terrain[wrong][0]:,.0f} mGal. Check its unit, and leave unknown values empty."
        )
    return wrong


def _check_far(data: Reduced, feedback: Feedback) -> Array:
    """A distant base is sound. So a far station needs a second sign that it is misplaced."""
    sampled = slice(None, None, len(data.row) // _MOST_COMPARED + 1)
    sample = on_sphere(data.longitude[sampled], data.latitude[sampled])
    middle = np.median(sample, axis=0)
    radius = np.sort(np.linalg.norm(sample - middle, axis=1))[int(0.75 * (len(sample) - 1))]
    widest = EARTH_RADIUS * np.radians(np.ptp(data.longitude) + np.ptp(data.latitude))
    if widest < _FAR_IN_RADII * radius:  # the usual case, which needs no distances
        return np.zeros(len(data.row), dtype=bool)
    distance = np.linalg.norm(on_sphere(data.longitude, data.latitude) - middle, axis=1)
    far = distance > max(_FAR_IN_RADII * radius, _LEAST_FAR)
    if len(distance) < _FEWEST_FOR_FAR or not far.any():
        return np.zeros_like(far)

    def is_among_the_rest(longitude: Array, latitude: Array) -> Array:
        moved = np.linalg.norm(on_sphere(longitude, latitude) - middle, axis=1)
        return far & (moved <= max(3 * radius, distance[~far].max()))

    usual_latitude = np.median(data.latitude[~far])
    difference = data.bouguer - np.median(data.bouguer[~far])
    latitude_effect = normal_gravity(usual_latitude) - normal_gravity(data.latitude)
    by_gravity = far & (np.abs(latitude_effect) > _LEAST_LATITUDE_EFFECT)
    by_gravity &= np.abs(difference - latitude_effect) < (1 - _LATITUDE_EXPLAINS) * np.abs(
        difference
    )
    causes = {
        "The longitude's minus sign is missing or wrong.": is_among_the_rest(
            -data.longitude, data.latitude
        ),
        "The latitude's minus sign is missing or wrong.": is_among_the_rest(
            data.longitude, -data.latitude
        ),
        "Both coordinates' minus signs are missing or wrong.": is_among_the_rest(
            -data.longitude, -data.latitude
        ),
        "Longitude and latitude look swapped.": is_among_the_rest(data.latitude, data.longitude),
        # Where several stations are far away, one of them could fit by chance.
        "The gravity fits the others' latitude, so a digit may be wrong.": by_gravity
        & (far.sum() == 1),
        "A digit or a sign may be wrong.": (distance > _BEYOND_ANY_TIE) & far & (far.sum() == 1),
    }
    reported = np.zeros_like(far)
    for cause, fits in causes.items():
        new = fits & ~reported
        if new.any():
            feedback.warn(
                f"The place of {_named(data, new)} is {distance[new].min() / 1000:,.0f} km from "
                f"the rest. {cause} Check the coordinates."
            )
        reported |= new
    return reported


def _geology(distance: Array) -> Array:
    return _NOISE + np.minimum(_STEEPEST * distance, _STEEPEST_FAR * np.sqrt(distance))


def _anomaly_and_slack(data: Reduced) -> tuple[Array, float]:
    """The best Bouguer anomaly, and the error that it may have for each metre of relief."""
    if np.isfinite(data.terrain).all():
        return data.bouguer + data.terrain, _DENSITY_SLACK
    # With no terrain correction, a tower or a cliff has none of the slab that was taken off.
    return data.bouguer, _SLAB


def _steps(data: Reduced, near: Neighbours) -> tuple[Array, Array]:
    """The Bouguer anomaly's step from each neighbour, and the most that it could be."""
    anomaly, slack = _anomaly_and_slack(data)
    rise = np.abs(data.height[:, None] - data.height[near.rows])
    return anomaly[:, None] - anomaly[near.rows], _geology(near.distance) + slack * rise


def _is_rough(data: Reduced, near: Neighbours) -> bool:
    step, most = _steps(data, near)
    too_steep = np.abs(step) > most
    # One wrong station among many makes only a few steps too steep.
    return bool(too_steep.mean() > 0.5)


def _check_units(
    data: Reduced, places: Array, near: Neighbours, relative: bool, feedback: Feedback
) -> bool:
    """Mistakes that touch every station. Gives whether one was reported."""
    at_own_height = data.free_air - LINEAR_FREE_AIR_GRADIENT * data.height
    gradient, error = change_with_height(places, near, data.height, at_own_height)
    margin = _STANDARD_ERRORS * error
    for (lowest, highest), cause in _WRONG_GRADIENTS.items():
        if lowest < gradient - margin and gradient + margin < highest:
            feedback.warn(
                f"Gravity changes by {gradient:+.3g} mGal for each metre of height, but on the "
                f"ground it changes by about -0.2. {cause} The Bouguer anomalies now span "
                f"{np.ptp(data.bouguer):,.1f} mGal."
            )
            return True
    is_too_wide = np.ptp(data.bouguer) > np.ptp(_BOUGUER_ON_LAND) and relative
    could_be_microgal = relative and not _is_rough(data.from_microgal(), near)
    if not _is_rough(data, near) and not (is_too_wide and could_be_microgal):
        return False
    cause = "Check the units, and that each row's gravity, height and place belong together."
    if not is_too_wide and not _is_rough(data.at_heights(data.height * FOOT), near):
        cause = _FEET
    elif could_be_microgal:
        cause = _MICROGAL
    step = np.median(np.abs(_steps(data, near)[0]))
    feedback.warn(
        f"Neighbouring stations' anomalies differ by about {step:,.1f} mGal in "
        f"{np.median(near.distance):,.0f} m, which no geology gives. {cause}"
    )
    return True


def _check_slips(data: Reduced, places: Array, near: Neighbours, feedback: Feedback) -> None:
    anomaly, slack = _anomaly_and_slack(data)
    if gain := rows_slipped(places, near, data.gravity, anomaly - data.gravity):
        feedback.warn(
            f"The anomalies would be {gain:.0f} times smoother if each station's gravity went with "
            "the coordinates and height of the next one. Check that no column of the station "
            "table has slipped by a row."
        )
        return
    from_dem = (LINEAR_FREE_AIR_GRADIENT - _SLAB) * data.dem_misfit
    if heights_are_worse_than_dem(places, near, anomaly, from_dem):
        feedback.warn(
            "The anomalies would be smoother with the DEM's heights than with the stations' "
            f"own, which put them up to {np.abs(from_dem).max():.1f} mGal off. Check that the "
            "heights were surveyed well, and that each is on its own station's row."
        )
        return
    sizes = spikes(places, near, anomaly, data.height, slack, from_dem)
    if sizes.any():
        each = [f"{data.name[row]} ({sizes[row]:+.1f} mGal)" for row in np.flatnonzero(sizes)]
        feedback.warn(
            f"The anomaly stands out from its neighbours' at station {listing(each, 10)}. Only a "
            "large body just under the ground would do that. Check the name, the reading and the "
            "height, or read it again."
        )


def _check_outliers(data: Reduced, places: Array, near: Neighbours, feedback: Feedback) -> None:
    if len(data.name) < _FEWEST_FOR_OUTLIERS:
        return
    step, most = _steps(data, near)
    offset = np.median(step, axis=1)
    scatter = np.median(np.abs(step - offset[:, None]), axis=1)
    # All but one, since a neighbour may be wrong too.
    stands_out = (np.sign(offset)[:, None] * step > most).sum(axis=1) >= step.shape[1] - 1
    wrong = stands_out & (np.abs(offset) > _OUTLIER_IN_SCATTERS * scatter)
    if not wrong.any():
        _check_slips(data, places, near, feedback)
    else:
        first = offset[wrong][0]
        feedback.warn(
            f"No geology gives the anomaly of {_named(data, wrong)}: the first is {first:+,.1f} "
            f"mGal from its neighbours', {np.median(near.distance[wrong][0]):,.0f} m away. A "
            f"height that is {abs(first) / (LINEAR_FREE_AIR_GRADIENT - _SLAB):,.0f} m too "
            f"{'high' if first > 0 else 'low'} would do that. Check the height, gravity, "
            "coordinates and terrain correction."
        )


def _comparable(data: Reduced) -> tuple[Reduced, Array]:
    """One station for each place, and those places."""
    if len(data.row) > _MOST_COMPARED:
        middle = len(data.row) // 2
        east = np.abs(data.longitude - data.longitude[middle])
        north = np.abs(data.latitude - data.latitude[middle])
        data = select(data, np.argpartition(east + north, _MOST_COMPARED)[:_MOST_COMPARED])
    places = on_sphere(data.longitude, data.latitude)
    rows = np.sort(np.unique(places.round(2), axis=0, return_index=True)[1])
    return select(data, rows), places[rows]


def check_anomalies(
    data: Reduced, stations: Stations, station_type: str, relative: bool, feedback: Feedback
) -> None:
    """Each check sees only the stations that no earlier one has reported."""
    on_land = station_type == GROUND
    data = _without(data, ~np.isfinite(data.free_air + data.longitude))
    if len(data.row):
        data = _without(data, _check_far(data, feedback))
    if len(data.row) and not relative:
        data = _without(data, _check_level(data, stations, on_land, feedback))
    if not on_land:  # a moving meter's noise can exceed any geology between two records
        return
    data, places = _comparable(_without(data, _check_terrain(data, feedback)))
    if len(places) > 1:
        near = nearest(places)
        if not _check_units(data, places, near, relative, feedback):
            _check_outliers(data, places, near, feedback)
