"""Write files.zip and stations.json. Run it only with the release's code: see README.md."""

import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import script
import steps
from qgis.core import QgsApplication, QgsVectorLayer

import gravity_tc
import gravity_tc_plugin

DAYS = 2  # of the example's six
GEOID_HEIGHT = 52.0  # m
TARE = 0.2  # mGal
FIRST_AFTER_TARE = 30  # counted from 0, among the readings
REJECTED = (3, 4, 5, 40)  # one whole occupation, and one reading of another
# Day 1 is cut in two at its second visit to the base.
LOOP_NAME = "afternoon"


def write_survey(folder):
    """The first days of the simulated example, with heights above the ellipsoid too."""
    example = gravity_tc.write_example(folder)
    heading = "/\tCG-5 SURVEY"
    days = example.dump.read_text().split(heading)[1 : DAYS + 1]
    dump = heading + heading.join(days)
    example.dump.write_text(dump)

    visited = set(gravity_tc.read_readings(example.dump).station)
    columns, *rows = example.stations.read_text().splitlines()
    rows = [row for row in rows if row.split(",")[0] in visited]
    example.stations.write_text("\n".join([columns, *rows, ""]))

    ellipsoidal = [columns]
    for row in rows:
        place, _, height = row.rpartition(",")
        ellipsoidal.append(f"{place},{float(height) + GEOID_HEIGHT:.3f}")
    (folder / "ellipsoidal.csv").write_text("\n".join([*ellipsoidal, ""]))
    geoid = gravity_tc.Grid(np.full((8, 8), GEOID_HEIGHT), (-9, 0.5, 0, 45.5, 0, -0.5), "EPSG:4326")
    geoid.save(folder / "geoid.tif")


def edit_readings(path):
    """Put a jump in day 1 and mark it, reject four readings, and name a loop."""
    layer = QgsVectorLayer(str(path))
    readings = list(layer.getFeatures())
    day_one = [reading for reading in readings if reading["time_utc"] < "2024-05-14"]
    at_base = [row for row, reading in enumerate(day_one) if reading["station"] == "1000"]
    for reading in day_one[FIRST_AFTER_TARE:]:
        reading["gravity_mgal"] += TARE
        reading["meter_mgal"] += TARE
    readings[FIRST_AFTER_TARE]["tare"] = 1
    for row in REJECTED:
        readings[row]["use"] = 0
    for reading in day_one[at_base[4] :]:
        reading["loop"] = LOOP_NAME
    layer.startEditing()
    for reading in readings:
        layer.updateFeature(reading)
    assert layer.commitChanges()


def write_layers(folder):
    def save(output, algorithm, source, parameters):
        steps.run(folder, algorithm, source, {"OUTPUT": str(folder / output), **parameters})

    save("unedited.gpkg", "import_readings", "survey.txt", {})
    shutil.copy(folder / "unedited.gpkg", folder / "readings.gpkg")
    edit_readings(folder / "readings.gpkg")
    adjusted_readings = {"OUTPUT_READINGS": str(folder / "adjusted_readings.gpkg")}
    save("edited.gpkg", "adjust_network", "readings.gpkg", steps.TIED | adjusted_readings)
    for suffix in ("gpkg", "shp", "csv"):
        save(f"adjusted.{suffix}", "adjust_network", "unedited.gpkg", steps.TIED)
        save(f"corrected.{suffix}", "terrain_correction", f"adjusted.{suffix}", steps.TERRAIN)
    ellipsoidal = {"STATIONS": "ellipsoidal.csv", **steps.BASE}
    save("ellipsoidal.gpkg", "adjust_network", "unedited.gpkg", ellipsoidal)
    save("with_geoid.gpkg", "terrain_correction", "ellipsoidal.gpkg", steps.TERRAIN | steps.GEOID)
    lighter = {"DENSITY": 2300, **steps.TERRAIN}
    save("density_2300.gpkg", "terrain_correction", "adjusted.gpkg", lighter)
    save("hammer.gpkg", "terrain_hammer", "adjusted.gpkg", steps.TERRAIN)
    save("reduced.gpkg", "reduce", "corrected.gpkg", {})
    save("map.tif", "grid", "reduced.gpkg", {"CELL_SIZE": 200})
    save("residual.tif", "grid_filter", "map.tif", {})


def write_zip(folder):
    """An empty GeoPackage takes 100 kB, and next to nothing in a zip."""
    left_out = ("dem_", "model_", "script_", "unedited", "edited", "ellipsoidal", "reduced")
    with zipfile.ZipFile(steps.HERE / "files.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and not path.name.startswith(left_out):
                archive.write(path, path.relative_to(folder))


def write_stations(folder):
    stations = {step: steps.stations_after(step, folder) for step in steps.STEPS}
    stations["model"] = steps.stations_from_model(folder)
    for function in (script.by_position, script.by_keyword):
        columns = function(folder)
        rounded = {"station": columns.pop("station").tolist()}
        for name, values in columns.items():
            rounded[name] = np.round(values, 7).tolist()
        stations[function.__name__] = rounded
    lines = [f"{json.dumps(step)}: {json.dumps(found)}" for step, found in stations.items()]
    (steps.HERE / "stations.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    if hasattr(gravity_tc, "common"):
        sys.exit("This is a later library than the release. See README.md.")
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(f"{application.pkgDataPath()}/python/plugins")
    plugin = gravity_tc_plugin.classFactory(None)
    plugin.initProcessing()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_survey(folder)
        write_layers(folder)
        write_stations(folder)
        write_zip(folder)
    plugin.unload()


if __name__ == "__main__":
    main()
