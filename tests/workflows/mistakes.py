"""Mistakes that surveyors make, each done to a sound simulated survey, and what comes of them.

A mistake spoils one thing in a `Survey`. If it touches one or two stations, it returns their
names, and a message then has to give one of them, or a file's line, as well as the cause.
"""

from __future__ import annotations

import itertools
import math
import re
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache

import numpy as np

from tests.workflows.field_survey import FOOT, misses, pick, run, simulate, tide, true_gravity

RIGHT = "right"
NAMED = "named"
WARNED = "warned but not named"
SILENT = "silently wrong"
OUTCOMES = (RIGHT, NAMED, WARNED, SILENT)
PASSES = (RIGHT, NAMED)

# Each leaves records that a sound survey of some other ground could have given.
UNREVEALABLE = {
    "The only tie is wrong by a few mGal, as on the Potsdam datum": (
        "Every station moves alike, and the anomalies stay possible."
    ),
    "The meter stood on another mark than the only tie's": "Every station moves alike.",
    "One meter's scale is a little wrong, with fewer than two ties": (
        "Nothing else measures a difference of gravity."
    ),
    "A small slip in every reading of a station that was visited once": (
        "It looks like a small body under that station."
    ),
    "A wrong instrument height, of a usual size, at a station that was visited once": (
        "It looks like a small body under that station."
    ),
    "A height is wrong by less than the DEM's error": "Nothing else measures it as well.",
    "All heights are out by a metre or so": "The DEM's own datum is no better known.",
    "Two neighbours of one height are swapped on their only visits, with no GPS": (
        "Either order gives a possible map."
    ),
    "The clock is some minutes out": "The tide changes by less than the noise.",
    "A small tare in the last leg of a loop with no repeats": "It looks like drift.",
    "A possible density that isn't the rocks', on flat ground": (
        "The anomalies don't follow the heights, whichever density is used."
    ),
}

# The words for causes that several mistakes share.
BLUNDER = r"blunder|outlier|reject|disagree|mistyp|typing"
SPIKE = BLUNDER + r"|neighbour|stands? out|spike"
CLOCK = r"clock|UTC.offset|GMT DIFF|time zone|local time"
DATE = r"\bdates?\b|clock"
IDENTITY = r"\bnames?\b|\bnamed\b|alias|same (station|place)|two places"
NOT_LISTED = r"not in|(isn't|aren't) in|no (coordinates|position|place|row)|missing from|alias"
HEIGHT = r"height"
FEET = r"\bfeet\b|\bft\b"
PLACE = r"coordinate|position|\bCRS\b"
MISPLACED = r"wrong place|misplaced|shift|datum|upside|flipped"
TIES = r"\bties?\b"
SCALE = r"\bscales?\b|calibrat"
DENSITY = r"density"
INSTRUMENT_HEIGHT = r"instrument.height"


@dataclass(frozen=True)
class Mistake:
    name: str
    spoil: Callable
    words: str  # a pattern that a message matches if it names the mistake
    conditions: tuple[Callable, ...]  # which surveys it can happen to, and matters in

    def seeds(self, count):
        """The first that suit it. Each mistake starts elsewhere, to meet other surveys."""
        candidates = itertools.count(zlib.crc32(self.name.encode()) % 100)
        suited = (s for s in candidates if all(holds(_sound(s)) for holds in self.conditions))
        return list(itertools.islice(suited, count))


MISTAKES: dict[str, Mistake] = {}


def mistake(words, *conditions):
    def register(spoil):
        MISTAKES[spoil.__name__] = Mistake(spoil.__name__, spoil, words, conditions)
        return spoil

    return register


def kind(*kinds):
    return lambda survey: survey.kind in kinds


def ties(*counts):
    return lambda survey: len(survey.ties) in counts


def spaced(least, most):
    return lambda survey: least <= survey.spacing <= most


def typed(survey):
    return survey.is_typed


def several_days(survey):
    return survey.days > 1


def two_meters(survey):
    return len(survey.meters) == 2


def projected(survey):
    return survey.crs is not None


def geographic(survey):
    return survey.crs is None


def in_metres(survey):
    return survey.height_unit == 1


def high(survey):
    return survey.site.level > 150


def hilly(survey):
    return np.ptp([mark.height for mark in survey.marks.values()]) > 10


def has_heights(survey):
    return survey.has_heights


def far_from_greenwich(survey):
    return 3 <= abs(survey.zone) <= 9


def local_clock(survey):
    return survey.clock_ahead != 0


def utc_clock(survey):
    return survey.clock_ahead == 0


def wide_ties(survey):
    return len(survey.ties) > 1 and abs(survey.ties[0].gravity - survey.ties[1].gravity) > 5


cg5 = kind("cg5", "cg5 with gps")
dumped = kind("cg5", "cg5 with gps", "cg6")
typed_without_tide = kind("sheet", "counter")
in_mgal = kind("sheet", "sheet with tide")


def _setups(survey):
    return [list(rows) for _, rows in itertools.groupby(survey.readings, lambda row: row.setup)]


def _visited(survey, once):
    """The stations with one set-up, or those with more. None is the base or a tie."""
    visits = Counter(rows[0].station for rows in _setups(survey))
    fixed = {survey.base, *(tie.name for tie in survey.ties)}
    return [name for name, count in visits.items() if (count == 1) == once and name not in fixed]


def single_visits(survey):
    return len(_visited(survey, once=True)) >= 4


def curved_tide(survey):
    """Over short loops or at neap tide, a wrong tide goes with the drift and does no harm."""
    rows = [setup[0] for setup in _setups(survey) if setup[0].meter == survey.readings[0].meter]
    times = [row.clock - timedelta(hours=survey.clock_ahead) for row in rows]
    seconds = np.array([(utc - times[0]).total_seconds() for utc in times])
    tides = np.array([tide(utc, *survey.meter_place) for utc in times])
    at_base = np.array([row.station == survey.base for row in rows])
    return np.abs(tides - np.interp(seconds, seconds[at_base], tides[at_base])).max() > 0.05


def repeats(survey):
    return bool(_visited(survey, once=False))


def _last_visit(survey, name):
    return [rows for rows in _setups(survey) if rows[0].station == name][-1]


def _a_repeat(survey, random):
    return _last_visit(survey, pick(random, _visited(survey, once=False)))


def _last_loop(survey):
    """The set-ups of the last meter on the last day."""
    last = survey.readings[-1]
    return [
        rows for rows in _setups(survey) if (rows[0].day, rows[0].meter) == (last.day, last.meter)
    ]


def _last_day(survey):
    return [row for row in survey.readings if row.day == survey.days - 1]


def _drop(survey, setups):
    dropped = {rows[0].setup for rows in setups}
    survey.readings = [row for row in survey.readings if row.setup not in dropped]


def _a_row(survey, random):
    return pick(random, [row for row in survey.table if row.name != survey.base])


def _redo_meter_tide(survey):
    """A meter computes its tide from the clock and the place that it was given."""
    for row in survey.readings:
        applied = tide(row.clock - timedelta(hours=survey.stated_ahead), *survey.meter_place)
        row.gravity += applied - row.tide
        row.tide = applied


# Readings.


@mistake(BLUNDER, typed, repeats)
def wrong_digit_in_one_reading(survey, random):
    row = pick(random, _a_repeat(survey, random))
    row.gravity += 1.0
    return [row.station]


@mistake(BLUNDER, typed, repeats)
def digits_transposed_in_a_repeat(survey, random):
    rows = _a_repeat(survey, random)
    for row in rows:
        row.gravity += 0.36  # .73 for .37
    return [rows[0].station]


@mistake(SPIKE + "|decimal|possible", in_mgal, single_visits)
def decimal_point_slipped(survey, random):
    row = _last_visit(survey, pick(random, _visited(survey, once=True)))[0]
    row.gravity /= 10
    return [row.station]


@mistake(SPIKE, typed, single_visits, spaced(5, 300))
def wrong_tens_digit_on_the_only_visit(survey, random):
    name = pick(random, _visited(survey, once=True))
    for row in _last_visit(survey, name):
        row.gravity += 10
    return [name]


@mistake(BLUNDER, typed)
def wrong_digit_in_the_opening_base(survey, random):
    for row in _last_loop(survey)[0]:
        row.gravity -= 1.0
    return [survey.base]


@mistake(IDENTITY + "|shift|" + BLUNDER, typed, spaced(50, 2000))
def names_slipped_by_one_set_up(survey, random):
    loop = _last_loop(survey)
    names = [rows[0].station for rows in loop]
    for rows, name in zip(loop[2:], names[1:]):
        for row in rows:
            row.station = name


@mistake(r"twice|duplicate|repeated", typed)
def a_page_typed_twice(survey, random):
    survey.readings += [replace(row) for row in survey.readings[-20:]]


@mistake(r"twice|duplicate|two files", dumped)
def a_dump_saved_twice(survey, random):
    survey.edit_files = lambda files: files.update({"f1 (2).txt": files["f1.txt"]})


@mistake(r"cut short|stops after|incomplete", dumped)
def a_dump_cut_short(survey, random):
    def cut(files):
        lines = files["f1.txt"]
        last = len(lines) - 12
        while lines[last].startswith("/"):
            last += 1
        lines[last:] = [lines[last][:40]]

    survey.edit_files = cut


@mistake(r"\btares?\b|jump")
def meter_knocked(survey, random):
    loop = _last_loop(survey)
    for rows in loop[len(loop) // 3 :]:
        for row in rows:
            row.gravity += 0.4


@mistake(r"tilt|\blevel", dumped, single_visits)
def meter_not_levelled(survey, random):
    name = pick(random, _visited(survey, once=True))
    for row in _last_visit(survey, name):
        row.tilt = 260.0  # beyond what the meter corrects
        row.gravity -= 0.3


@mistake(r"drift|\bclose")
def loop_never_closed(survey, random):
    seen = set()
    again = []
    for rows in _last_loop(survey):
        if rows[0].station in seen:
            again.append(rows)
        seen.add(rows[0].station)
    _drop(survey, again)


@mistake(r"tied|connect|link", several_days, lambda s: not two_meters(s), ties(0, 1))
def a_day_without_the_base(survey, random):
    earlier = {row.station for row in survey.readings if row.day < survey.days - 1}
    _drop(survey, [rows for rows in _last_loop(survey) if rows[0].station in earlier])


@mistake(
    r"two meters|another meter|which meter|meter column|more than one meter", typed, two_meters
)
def two_meters_under_one_name(survey, random):
    name = survey.meters[0]
    for row in survey.readings:
        row.meter = name


# Tides and clocks.


@mistake(r"tide", kind("sheet with tide"), curved_tide)
def tide_with_the_wrong_sign(survey, random):
    for row in survey.readings:
        row.gravity -= 2 * row.tide
        row.tide = -row.tide


@mistake(r"tide", kind("sheet with tide"), curved_tide)
def tide_listed_but_not_added(survey, random):
    for row in survey.readings:
        row.gravity -= row.tide


@mistake(r"tide", kind("sheet with tide"), curved_tide)
def tide_added_but_not_listed(survey, random):
    survey.tide_is_on = False


@mistake(r"tide", kind("sheet with tide"))
def tide_listed_in_microgal(survey, random):
    for row in survey.readings:
        row.tide *= 1000


@mistake(r"tide", dumped)
def meter_tide_switched_off(survey, random):
    survey.tide_is_on = False
    for row in survey.readings:
        row.gravity -= row.tide


@mistake(r"tide", typed_without_tide, curved_tide)
def tide_set_to_none(survey, random):
    survey.corrections["tide"] = "none"


@mistake(CLOCK, cg5, local_clock, far_from_greenwich, curved_tide)
def gmt_diff_with_the_wrong_sign(survey, random):
    survey.stated_ahead *= -1
    _redo_meter_tide(survey)


@mistake(CLOCK, cg5, utc_clock, far_from_greenwich, curved_tide)
def gmt_diff_set_on_a_utc_clock(survey, random):
    survey.stated_ahead = survey.zone
    _redo_meter_tide(survey)


@mistake(CLOCK, dumped, curved_tide)
def meter_clock_twelve_hours_out(survey, random):
    for row in survey.readings:
        row.clock += timedelta(hours=12)
    _redo_meter_tide(survey)


@mistake(DATE, dumped, curved_tide)
def meter_in_last_year(survey, random):
    for row in survey.readings:
        row.clock -= timedelta(days=365)
    _redo_meter_tide(survey)


@mistake(r"longitude|position", cg5, lambda s: 30 < abs(s.site.longitude) < 150, curved_tide)
def east_for_west_in_the_meter(survey, random):
    survey.meter_place = (-survey.meter_place[0], survey.meter_place[1])
    _redo_meter_tide(survey)


@mistake(CLOCK, typed_without_tide, local_clock, far_from_greenwich, curved_tide)
def local_times_headed_utc(survey, random):
    survey.time_heading = "time_utc"
    survey.utc_offset = None


@mistake(CLOCK, typed_without_tide, local_clock, far_from_greenwich, curved_tide)
def utc_offset_with_the_wrong_sign(survey, random):
    survey.utc_offset *= -1


@mistake(CLOCK, dumped, utc_clock, far_from_greenwich, curved_tide)
def utc_offset_given_for_a_utc_clock(survey, random):
    survey.utc_offset = survey.zone


def works_past_one(survey):
    return local_clock(survey) and sum(row.clock.hour >= 13 for row in survey.readings) > 5


@mistake(r"12.hour|p\.?m\b|back in time|backwards|order|clock", typed_without_tide, works_past_one)
def afternoons_on_a_twelve_hour_clock(survey, random):
    for row in survey.readings:
        if row.clock.hour >= 13:
            row.clock -= timedelta(hours=12)


def has_ambiguous_date(survey):
    return all(row.clock.month != row.clock.day <= 12 for row in _last_day(survey))


@mistake(DATE, typed_without_tide, several_days, has_ambiguous_date, curved_tide)
def day_and_month_swapped_on_one_day(survey, random):
    for row in _last_day(survey):
        row.clock = row.clock.replace(month=row.clock.day, day=row.clock.month)


@mistake(DATE + r"|back in time|backwards|same time", typed, several_days)
def date_not_changed_on_the_next_day(survey, random):
    rows = _last_day(survey)
    before = next(row for row in survey.readings if row.day == survey.days - 2)
    gap = round((rows[0].clock - before.clock) / timedelta(days=1))
    for row in rows:
        row.clock -= timedelta(days=gap)


@mistake(DATE + r"|back in time|backwards|out of order", typed, single_visits)
def wrong_year_in_one_set_up(survey, random):
    for row in _last_visit(survey, pick(random, _visited(survey, once=True))):
        row.clock -= timedelta(days=365)


# Names.


@mistake(NOT_LISTED + "|" + IDENTITY, lambda s: s.kind != "cg5", single_visits)
def letter_o_for_zero(survey, random):
    name = pick(random, _visited(survey, once=True))
    for row in _last_visit(survey, name):
        row.station = name.replace("0", "O", 1)
    return [name, name.replace("0", "O", 1)]


@mistake(NOT_LISTED + "|" + IDENTITY, several_days)
def base_renamed_on_one_day(survey, random):
    for row in _last_day(survey):
        if row.station == survey.base:
            row.station = "9999"
    return ["9999"]


@mistake(IDENTITY + "|" + BLUNDER, repeats, spaced(50, 2000))
def repeat_under_another_name(survey, random):
    rows = _a_repeat(survey, random)
    own = survey.marks[rows[0].station]
    others = [mark for mark in survey.marks.values() if abs(mark.gravity - own.gravity) > 0.1]
    other = min(others, key=lambda mark: math.hypot(mark.east - own.east, mark.north - own.north))
    for row in rows:
        row.station = other.name
    return [other.name]


@mistake(IDENTITY + "|swap|" + SPIKE, single_visits, hilly, spaced(5, 500))
def two_names_swapped_in_the_readings(survey, random):
    names = sorted(_visited(survey, once=True), key=lambda name: survey.marks[name].gravity)
    other = {names[0]: names[-1], names[-1]: names[0]}
    for row in survey.readings:
        row.station = other.get(row.station, row.station)
    return list(other)


@mistake(NOT_LISTED)
def station_left_out_of_the_table(survey, random):
    row = _a_row(survey, random)
    survey.table.remove(row)
    return [row.name]


@mistake(r"twice|more than once|duplicate|two rows|different coordinates|" + IDENTITY)
def one_name_on_two_rows_of_the_table(survey, random):
    first, second = [row for row in survey.table if row.name != survey.base][3:5]
    second.name = first.name
    return [first.name]


@mistake(r"\bbase\b", ties(0))
def base_misspelt_in_the_settings(survey, random):
    survey.base += "1"
    return [survey.base]


# Heights.


@mistake(FEET, in_metres, high)
def heights_in_feet_as_metres(survey, random):
    for row in survey.table:
        row.height /= FOOT


@mistake(FEET, lambda s: not in_metres(s), high)
def heights_in_metres_headed_feet(survey, random):
    for row in survey.table:
        row.height *= FOOT


@mistake(HEIGHT, in_metres)
def wrong_hundreds_digit_in_a_height(survey, random):
    row = _a_row(survey, random)
    row.height += 100
    return [row.name]


@mistake(HEIGHT, in_metres, spaced(5, 300))
def digits_transposed_in_a_height(survey, random):
    row = _a_row(survey, random)
    row.height += 9  # 43 for 34
    return [row.name]


@mistake(HEIGHT, high)
def zero_for_an_unknown_height(survey, random):
    row = _a_row(survey, random)
    row.height = 0.0
    return [row.name]


@mistake(HEIGHT, hilly)
def heights_sorted_without_their_rows(survey, random):
    for row, height in zip(survey.table, sorted(row.height for row in survey.table)):
        row.height = height


@mistake(HEIGHT, spaced(5, 40))
def antenna_pole_left_in_some_heights(survey, random):
    for row in survey.table[-len(survey.table) // 4 :]:
        row.height += 2.0 / survey.height_unit


@mistake(HEIGHT, high, hilly)
def heights_above_the_base(survey, random):
    level = next(row.height for row in survey.table if row.name == survey.base)
    for row in survey.table:
        row.height -= level


@mistake(INSTRUMENT_HEIGHT, has_heights)
def instrument_heights_in_centimetres(survey, random):
    for row in survey.readings:
        row.height *= 100


@mistake(INSTRUMENT_HEIGHT, has_heights, single_visits)
def decimal_point_slipped_in_an_instrument_height(survey, random):
    for row in _last_visit(survey, pick(random, _visited(survey, once=True))):
        row.height *= 10


@mistake(INSTRUMENT_HEIGHT, has_heights)
def instrument_heights_measured_downwards(survey, random):
    for row in survey.readings:
        row.height *= -1


# Coordinates.


@mistake(r"minus|\bsigns?\b|\bwest\b", geographic, lambda s: s.site.longitude < -5)
def longitudes_without_their_minus(survey, random):
    for row in survey.table:
        row.x = abs(row.x)


@mistake(r"minus|\bsigns?\b|\bsouth|hemisphere", geographic, lambda s: s.site.latitude < -5)
def latitudes_without_their_minus(survey, random):
    for row in survey.table:
        row.y = abs(row.y)


@mistake(r"swap|which column is which", projected)
def easting_and_northing_swapped(survey, random):
    for row in survey.table:
        row.x, row.y = row.y, row.x


@mistake(r"\bCRS\b|UTM zone", projected)
def the_next_utm_zone(survey, random):
    step = -1 if survey.site.utm % 100 == 60 else 1
    survey.crs = f"EPSG:{survey.site.utm + step}"


@mistake(r"\bCRS\b|hemisphere", projected, lambda s: s.site.latitude < 0)
def northern_utm_zone_in_the_south(survey, random):
    survey.crs = f"EPSG:{survey.site.utm - 100}"


@mistake(r"\bCRS\b", projected)
def crs_left_out(survey, random):
    survey.crs = None


@mistake(r"minutes", geographic)
def minutes_typed_as_decimals(survey, random):
    def packed(degrees):
        fraction, whole = math.modf(degrees)
        return whole + 0.6 * fraction

    for row in survey.table:
        row.x = packed(row.x)
        row.y = packed(row.y)


@mistake(PLACE + "|far from", projected, spaced(5, 300))
def wrong_digit_in_one_northing(survey, random):
    row = _a_row(survey, random)
    row.y += 10_000
    return [row.name]


@mistake(r"round|decimals|same (coordinates|place|position)", geographic, spaced(30, 500))
def degrees_rounded_by_a_spreadsheet(survey, random):
    for row in survey.table:
        row.x = round(row.x, 2)
        row.y = round(row.y, 2)


@mistake(PLACE + "|" + HEIGHT, hilly)
def table_slipped_by_one_row(survey, random):
    names = [row.name for row in survey.table]
    for row, name in zip(survey.table, names[1:] + names[:1]):
        row.name = name


# Ties.


@mistake(TIES, ties(3))
def wrong_digit_in_one_of_three_ties(survey, random):
    survey.ties[2].gravity += 0.3
    return [survey.ties[2].name]


@mistake(TIES, wide_ties)
def two_ties_swapped(survey, random):
    first, second = survey.ties[:2]
    first.name, second.name = second.name, first.name


@mistake(TIES, ties(2, 3))
def one_tie_on_the_potsdam_datum(survey, random):
    survey.ties[1].gravity += 14.0


@mistake(TIES + "|no readings", ties(1))
def the_only_tie_misspelt(survey, random):
    survey.ties[0].name += "A"
    return [survey.ties[0].name]


@mistake(TIES + r"|\bbase\b", ties(1))
def wrong_thousands_digit_in_the_only_tie(survey, random):
    survey.ties[0].gravity += 1000


@mistake(TIES + "|absolute", ties(1, 2, 3))
def ties_without_their_first_digits(survey, random):
    for tie in survey.ties:
        tie.gravity -= 970_000


@mistake(TIES + "|absolute", ties(1, 2, 3))
def ties_in_gravity_units(survey, random):
    for tie in survey.ties:
        tie.gravity *= 10


@mistake(TIES + "|absolute", ties(1))
def base_reading_given_as_its_gravity(survey, random):
    survey.ties[0].gravity = survey.readings[0].gravity


@mistake(TIES, ties(1, 2, 3))
def tie_errors_in_microgal(survey, random):
    for tie in survey.ties:
        tie.sd *= 1000


# Calibration.


@mistake(SCALE, kind("counter"), wide_ties)
def calibration_of_another_meter(survey, random):
    for row in survey.calibration:
        row[1] *= 1.02
        row[2] *= 1.02


@mistake(SCALE + r"|c\.csv", kind("counter"))
def wrong_digit_in_the_calibration(survey, random):
    step = int(survey.readings[0].gravity / survey.counter_factor // 100)
    survey.calibration[step][2] += 0.09


@mistake(SCALE, kind("counter"), wide_ties)
def calibration_applied_twice(survey, random):
    for row in survey.readings:
        row.gravity *= survey.counter_factor


@mistake(SCALE, two_meters, hilly)
def a_zero_missing_in_one_meters_scale(survey, random):
    survey.corrections["scales"] = {survey.meters[1]: 1.008}


# DEMs.


@mistake(FEET, high)
def dem_in_feet(survey, random):
    survey.edit_dem = lambda heights: heights / FOOT


@mistake(r"DEM.*(unit|decimetre|times|scale)|(unit|decimetre|times|scale).*DEM", high)
def dem_in_decimetres(survey, random):
    survey.edit_dem = lambda heights: heights * 10


@mistake(r"cover|outside")
def dem_of_the_next_tile(survey, random):
    survey.dem_shift = (1000, 0)


@mistake(r"cover|outside")
def dem_stops_half_way(survey, random):
    survey.edit_dem = lambda heights: heights[:, : len(heights) // 2]


@mistake(MISPLACED, hilly, spaced(5, 500))
def dem_on_an_old_datum(survey, random):
    survey.dem_shift = (200 / survey.dem_cell, 100 / survey.dem_cell)


@mistake(MISPLACED, hilly)
def dem_upside_down(survey, random):
    survey.edit_dem = np.flipud


def _with_void(value):
    def edit(heights):
        middle = len(heights) // 2
        heights[middle - 3 : middle + 3, middle - 3 : middle + 3] = value
        return heights

    return edit


@mistake(r"hole|void|no.?data")
def dem_void_not_declared(survey, random):
    survey.edit_dem = _with_void(-32_768)


@mistake(r"hole|void|no.?data|zeros|exactly 0", high)
def dem_void_filled_with_zero(survey, random):
    survey.edit_dem = _with_void(0)


# Settings.


@mistake(DENSITY)
def density_in_grams(survey, random):
    survey.terrain["density"] = 2.67


@mistake(DENSITY)
def density_without_its_last_digit(survey, random):
    survey.terrain["density"] = 267.0


@mistake(r"radius", spaced(500, 2000))
def radius_in_kilometres(survey, random):
    survey.terrain["radius_outer"] /= 1000


@mistake(r"gradient", has_heights)
def gradient_in_microgal_per_centimetre(survey, random):
    survey.corrections["gradient"] = 3.086


@mistake(r"gradient", has_heights)
def gradient_with_a_minus(survey, random):
    survey.corrections["gradient"] = -0.3086


@mistake(INSTRUMENT_HEIGHT, cg5, ties(1, 2, 3))
def usual_instrument_height_in_centimetres(survey, random):
    survey.corrections["instrument_height"] = 21.0


# The judge.

_sound = cache(simulate)  # shared, so never spoiled


@cache
def sound_run(seed):
    return run(_sound(seed))


def gravity_misses(seed, result):
    return misses(result.gravity, true_gravity(_sound(seed)))


def cause(message):
    """A message without its figures and the names that hold any."""
    return re.sub(r"#(,? (and )?#)+", "#", re.sub(r"[^\s,(]*\d[^\s,)]*", "#", message))


@dataclass(frozen=True)
class Trial:
    outcome: str
    errors: dict[str, float]  # in mGal, by station, where beyond the stated errors
    messages: list[str]  # those that the sound run doesn't give

    def __str__(self):
        sizes = [abs(error) for error in self.errors.values() if not math.isnan(error)]
        empty = len(self.errors) - len(sizes)
        said = " | ".join(self.messages) or "nothing"
        if not self.errors:
            return f"{self.outcome}. Said: {said}"
        return (
            f"{self.outcome}: {len(sizes)} stations wrong by up to {max(sizes, default=0):.3f} "
            f"mGal, and {empty} empty. Said: {said}"
        )


def _names_it(message, words, stations):
    if not re.search(words, message, re.IGNORECASE):
        return False
    if not stations or re.search(r"\bline \d", message):
        return True
    return any(re.search(rf"\b{re.escape(name)}\b", message) for name in stations)


def trial(error, seed):
    """Make one mistake in a sound survey, and judge what its user then gets."""
    sound = sound_run(seed)
    survey = simulate(seed)
    stations = error.spoil(survey, np.random.default_rng(seed))
    result = run(survey)

    anomalies = {name: value for name, (value, _) in sound.anomaly.items()}
    errors = misses(result.anomaly, anomalies) | gravity_misses(seed, result)
    usual = {cause(message) for message in sound.messages}
    messages = [message for message in result.messages if cause(message) not in usual]
    if not errors:
        outcome = RIGHT
    elif any(_names_it(message, error.words, stations) for message in messages):
        outcome = NAMED
    else:
        outcome = WARNED if messages else SILENT
    return Trial(outcome, errors, messages)
