"""Measure the figures of docs/accuracy.md. Usage: python -m benchmarks.accuracy [SECTION...]

With no section, all are run. Those on real data need GRAVITY_TC_REFERENCE to name its folder.
Every simulation is seeded, so a second run prints the same.
"""

from __future__ import annotations

import argparse
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import gravity_tc as gt
from gravity_tc.noise.transients import find_transients
from gravity_tc.terrain.summation import engines
from gravity_tc.tides.longman import longman_tide
from tests import oracles
from tests.grounds import cell_centres, fractal, local_stations, write_dem
from tests.marine import simulate as sea
from tests.modelling import passages
from tests.noise.simulate import burst, noise, samples_of
from tests.survey import repeats
from tests.survey.simulate import simulate_network
from tests.terrain import tolerance_trials as trials

from .common import SILENT, percent, read_clear_lake, real, rms, run_sections

MICROGAL = 1000  # in a mGal
OUTER_RADIUS = 166_735  # m
MINUTE = 360  # samples, at a CG-5's 6 Hz


def brute_force() -> None:
    """Terrain corrections against a brute-force sum on real DEMs, with the flat surface."""
    path = real("expected/terrain.csv")
    cases = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    for tolerance in (1, 0):
        errors = []
        for dem in np.unique(cases["dem"]):
            own = cases[cases["dem"] == dem]
            stations = gt.Stations(own["longitude"], own["latitude"], own["height_m"])
            terrain = gt.Terrain(
                dem_outer=real("data/dem") / dem,
                radius_min=float(own["radius_min"][0]),
                radius_outer=float(own["radius_outer"][0]),
                surface="flat",
                tolerance=tolerance,
            )
            found = gt.terrain_correction(stations, terrain, feedback=SILENT)
            errors.extend(found.tc_mgal - own["tc_mgal"])
        worst = MICROGAL * np.abs(errors).max()
        print(f"TOLERANCE={tolerance}: {worst:.2f} µGal at worst, of {len(cases)} stations")


def tolerance() -> None:
    """The worst error over TOLERANCE, on hard and smooth simulated grounds, in both engines."""
    engines._FEWEST_FOR_SINGLE_PRECISION = 0  # as in a large run
    shares = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, seed in product(trials.GROUNDS, range(100, 105)):
            case = trials.trial(name, seed, Path(folder))
            for engine in ("numba", "numpy"):
                shares[name, seed, engine] = trials.worst_shares(case, engine)
    for allowed, column in zip(trials.TOLERANCES, np.transpose(list(shares.values()))):
        name, *_ = list(shares)[np.argmax(column)]
        print(f"TOLERANCE={allowed}: {column.max():.2f}, on {name}, of {len(column)} runs")


def _error_on_metre_cells(heights: np.ndarray, stations: gt.Stations, expected: float) -> float:
    """The worst error in µGal, to a radius of 200 m."""
    with tempfile.TemporaryDirectory() as folder:
        dem = write_dem(Path(folder, "dem.tif"), heights, 1)
        terrain = gt.Terrain(dem_outer=dem, radius_outer=200, tolerance=0.1)
        found = gt.terrain_correction(stations, terrain, feedback=SILENT)
    return MICROGAL * np.abs(found.tc_mgal - expected).max()


def closed_forms() -> None:
    """Terrain corrections of a plane and of cones, with the sloping surface."""

    def plane(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        uphill = east * np.cos(0.4) + north * np.sin(0.4)  # along neither rows nor columns
        return 500 + np.tan(np.radians(30)) * uphill

    cells = cell_centres(421, 1)
    across_cell = np.linspace(-0.5, 0.5, 7)
    east = np.tile(across_cell, 7)
    north = np.repeat(across_cell, 7)
    stations = local_stations(east, north, plane(east, north))
    error = _error_on_metre_cells(plane(*cells), stations, oracles.inclined_plane(200, 30))
    print(f"30° plane: {error:.2f} µGal at worst, of {len(east)} places in a cell")

    tip = local_stations(0, 0, 200)
    for degrees in (10, 30):
        rise = np.tan(np.radians(degrees)) * np.hypot(*cells)
        expected = oracles.cone(200, degrees)
        peak = _error_on_metre_cells(200 - rise, tip, expected)
        pit = _error_on_metre_cells(200 + rise, tip, expected)
        print(f"{degrees}° cone: {peak:.2f} µGal on a peak, and {pit:.2f} in a pit")


def clear_lake() -> None:
    """Terrain corrections against the USGS's, with the sloping surface."""
    usgs = read_clear_lake()
    stations = gt.Stations(usgs["longitude"], usgs["latitude"], usgs["height_m"])
    terrain = gt.Terrain(
        dem_middle=real("data/dem/california-3s.tif"),
        dem_outer=real("data/dem/global-10min.tif"),
        radius_middle=OUTER_RADIUS,
    )
    errors = gt.terrain_correction(stations, terrain, feedback=SILENT).tc_mgal - usgs["usgs_tc"]
    close = percent(np.abs(errors) <= 0.5)
    print(f"{len(errors):,} stations: {rms(errors):.3f} mGal RMS; {close} within 0.5")


def tides() -> None:
    """Longman's tide against real meters' own."""
    data = real("data")
    for pattern in ("cg5/**/*.[tT]*", "cg5-raw/*.txt", "cg6/*.dat"):
        for path in sorted(data.glob(pattern)):
            if path.stem == "info":
                continue
            readings = gt.read_readings(path, feedback=SILENT)
            ours = longman_tide(readings.time_utc, readings.longitude, readings.latitude)
            misfit = MICROGAL * rms(readings.meter_tide_mgal - ours)
            print(f"{path.relative_to(data)}: {misfit:.2f} µGal RMS")


def networks() -> None:
    """How often a simulated station's true gravity is within two standard deviations."""
    batches = 5
    networks_in_batch = 30
    inside = []
    for seed in range(batches * networks_in_batch):
        survey = simulate_network(seed)
        network = gt.adjust_network(survey.readings(), {"0": 980_000}, feedback=SILENT)
        truth = [survey.truth[name] for name in network.stations.name]
        is_inside = np.abs(network.gravity_mgal - truth) <= 2 * network.gravity_sd_mgal
        inside.extend(is_inside[network.stations.name != "0"])
    each = ", ".join(percent(batch) for batch in np.array_split(inside, batches))
    print(f"{percent(inside)} of {len(inside):,} stations")
    print(f"In batches of {networks_in_batch} networks: {each}")


def real_networks() -> None:
    """A CG-6 calibration line with its ends held, and three CG-5s side by side."""
    readings = gt.read_readings(sorted(real("data/cg6").glob("CG-6_05*")), feedback=SILENT)
    known = gt.read_ties(real("data/cg6/absolute.xlsx"), feedback=SILENT)
    ends = ("P01", "P08")
    # The inner stations lend their gradients, and next to no weight.
    ties = {name: tie if name in ends else replace(tie, sd=10) for name, tie in known.items()}
    adjustment = gt.Adjustment(corrections=gt.Corrections(sensor_offset=0.0658))
    network = gt.adjust_network(readings, ties, adjustment=adjustment, feedback=SILENT)
    for row, name in enumerate(network.stations.name):
        if name not in ends:
            tie = known[name]
            at_mark = tie.gravity + (tie.gradient + tie.gradient_change * tie.height) * tie.height
            print(f"CG-6, {name}: {MICROGAL * (network.gravity_mgal[row] - at_mark):+.1f} µGal")

    readings = gt.read_readings(real("data/cg5/three-meters"), feedback=SILENT)
    site = np.array([name[0] for name in readings.station], dtype=object)
    network = gt.adjust_network(replace(readings, station=site), {"1": 0}, feedback=SILENT)
    worst = MICROGAL * np.abs(network.links.residual_mgal).max()
    scales = [scale for scale, _ in network.scales.values()]
    spread = 100 * (max(scales) / min(scales) - 1)
    print(f"Three CG-5s: ties within {worst:.1f} µGal; scales differ by {spread:.2f} %")


def roodeplaat() -> None:
    """A real survey against a separate reduction, both relative to its first station."""
    readings = gt.read_readings(real("data/cg5/roodeplaat.txt"), feedback=SILENT)
    table = gt.read_stations(real("data/stations/roodeplaat.csv"), feedback=SILENT)
    result = gt.survey_to_map(readings, table, {"88888": 978_600}, feedback=SILENT)
    expected = np.genfromtxt(real("expected/roodeplaat.csv"), delimiter=",", names=True)
    names = result.network.stations.name.tolist()
    rows = [names.index(f"{number:g}") for number in expected["station"]]
    anomaly = result.anomalies.simple_bouguer_mgal[rows]
    worst = np.abs(anomaly - anomaly[0] - expected["simple_bouguer_mgal"]).max()
    print(f"Simple Bouguer anomaly: {worst:.4f} mGal at worst, of {len(rows)} stations")


def blue() -> None:
    """The scatter of simulated readings that the BLUE filter was not trained on."""
    count = 2000
    stations = np.repeat(["base", "held out"], count)
    settings = gt.Blue(training="base", base_station="base", window=0, transients="flag")
    for kind in ("microseism", "traffic", "wind", "white"):
        for seconds in (30, 60):
            samples = samples_of(noise(kind, 2 * count, MINUTE * seconds // 60, 1), stations)
            filtered = gt.blue_filter(samples, settings, feedback=SILENT)
            plain = MICROGAL * filtered.boxcar_mgal[count:].std()
            best = MICROGAL * filtered.readings.gravity_mgal[count:].std()
            print(
                f"{kind}, {seconds} s: {best:.2f} µGal, "
                f"{100 * (1 - best / plain):.0f} % below the plain mean's {plain:.2f}"
            )


def real_blue() -> None:
    """The scatter of real readings, from the steps between successive ones at a station."""
    samples = gt.read_samples(real("data/cg5-raw"), feedback=SILENT)
    filtered = gt.blue_filter(samples, feedback=SILENT)
    readings = filtered.readings
    same_station = readings.station[1:] == readings.station[:-1]
    soon_after = np.abs(np.diff(readings.time_utc)) < np.timedelta64(200, "s")
    estimates = {
        "BLUE": readings.gravity_mgal,
        "The plain mean": filtered.boxcar_mgal,
        "The meter": readings.meter_mgal,
    }
    for label, values in estimates.items():
        steps = np.diff(values)[same_station & soon_after]
        print(f"{label}: {MICROGAL * rms(steps) / np.sqrt(2):.3f} µGal, from {len(steps):,} steps")


def transients() -> None:
    """The transient detector, on simulated readings of 60 s with a microseism."""
    batches = 25
    batch_size = 2000
    alarms = 0
    for seed in range(batches):
        records = noise("microseism", batch_size, MINUTE, seed)
        alarms += sum(find_transients(record, 6).any() for record in records)
    print(f"False alarms: {alarms} in {batches * batch_size:,} readings")

    generator = np.random.default_rng(0)
    for kind, size in (("traffic", 0.5), ("wind", 1.2)):
        found = []
        for record in noise("microseism", batch_size, MINUTE, batches):
            bump = burst(generator, kind, size)
            start = generator.integers(0, MINUTE - len(bump))
            during = slice(start, start + len(bump))
            record[during] += bump
            found.append(find_transients(record, 6)[during].any())
        print(f"Bursts of {kind}, {size} mGal: {percent(found)} of {len(found):,} found")


def marine() -> None:
    """A simulated cruise, with its gains fitted."""
    voyage = sea.simulate_cruise()
    settings = gt.Marine(offset=sea.OFFSET, drift=sea.DRIFT, fit_gains=True)

    def show(label: str, track: gt.Track, navigation: Path | None = None) -> None:
        cruise = gt.marine_reduce(track, settings, navigation=navigation, feedback=SILENT)
        # The simulation has no tide, so its correction is taken off again.
        errors = cruise.free_air_mgal - cruise.tide_mgal - voyage.free_air
        gains = np.array([gain for gain, _ in cruise.gains.values()])
        worst_gain = 100 * np.abs(gains / sea.GAINS - 1).max()
        print(
            f"{label}: {rms(errors[np.isfinite(cruise.line)]):.3f} mGal RMS on its lines; gains "
            f"within {worst_gain:.1f} %; {cruise.clock_offset:+g} s added to its clock"
        )

    show("With its own navigation", voyage.track)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "gps.txt")
        log.write_text("".join(sea.nmea_lines(voyage.track)))
        show("With NMEA, and its clock 7 s ahead", sea.blind(voyage.track, 7), log)


def real_marine() -> None:
    """The smoothness of a real AT1M record, after filtering."""
    track = gt.read_track(real("data/at1m/DGStest_laptop.dat"), feedback=SILENT)
    cruise = gt.marine_reduce(track, gt.Marine(offset=969_143), feedback=SILENT)
    print(f"Second differences of {np.nanstd(np.diff(cruise.free_air_mgal, 2)):.4f} mGal")


def density() -> None:
    """How often the true density is within two standard deviations, on simulated geology."""
    true_density = 2400
    surveys = 200
    levels = np.linspace(100, 900, 9)
    pulls = [oracles.cap(0, level, level, OUTER_RADIUS, true_density) for level in levels]
    inside: dict[str, list[bool]] = {}
    for seed in range(surveys):
        row, column = np.random.default_rng(seed).integers(0, 64, (2, 300))
        height = 500 + fractal(64, 80, seed, 0.5)[row, column]
        geology = fractal(64, 1, 1000 + seed, 0.7)[row, column]
        free_air = np.interp(height, levels, pulls) + geology
        stations = local_stations(100.0 * row, 100.0 * column, height)
        estimate = gt.estimate_density(stations, free_air, 0, feedback=SILENT)
        for method, (value, sd) in estimate.densities.items():
            inside.setdefault(method, []).append(abs(value - true_density) < 2 * sd)
    for method, flags in inside.items():
        print(f"{method}: {percent(flags)} of {surveys} surveys")


def matched() -> None:
    """The matched filter, on a simulated passage of 2.8 µGal in 4.8 µGal of noise, and more."""
    count = 1000
    cases = [(colour, 3600) for colour in ("white", "in-band", "swell", "wander")]
    for colour, seconds in (*cases, ("white", 600), ("swell", 600)):
        scores, found = passages.trials(colour, seconds, range(count))
        quiet = range(10 * count, 11 * count)
        alarms, scatter = passages.quiet_trials(colour, seconds, quiet, 360 / seconds)
        print(
            f"{colour}, {seconds} s: a ratio of {scores.mean() / scatter:.2f}, where the best is "
            f"{passages.best_snr(colour):.2f}; found in {percent(found)} of {count:,} trials; "
            f"{alarms} false alarms, where {count // 10} are expected",
            flush=True,
        )


def repeat_surveys() -> None:
    """Simulated pairs of surveys, with 20 µGal planted at one station."""
    designs = {
        "loops from the base": {},
        "the same, against another station": {"reference": "9"},
        "the same, against three stations": {"reference": ["0", "9", "20"]},
        "the same, by absolute ties of 3 µGal": {"absolute": True, "absolute_sd": 0.003},
        "a chain of days": {"routes": repeats.chain_routes},
        "the same, against a far station": {"routes": repeats.chain_routes, "reference": "20"},
    }
    for label, design in designs.items():
        found, detected, alarms = repeats.score(range(400), **design)
        print(
            f"{label}: {MICROGAL * found.mean():.1f} ± {MICROGAL * found.std():.1f} µGal, "
            f"significant in {percent(detected)}; so are {percent(alarms)} of the unchanged",
            flush=True,
        )


SECTIONS = {
    "brute-force": brute_force,
    "tolerance": tolerance,
    "closed-forms": closed_forms,
    "clear-lake": clear_lake,
    "tides": tides,
    "networks": networks,
    "real-networks": real_networks,
    "roodeplaat": roodeplaat,
    "blue": blue,
    "real-blue": real_blue,
    "transients": transients,
    "marine": marine,
    "real-marine": real_marine,
    "density": density,
    "matched": matched,
    "repeats": repeat_surveys,
}


def main() -> None:
    run_sections(argparse.ArgumentParser(description=__doc__), SECTIONS)


if __name__ == "__main__":
    main()
