"""One call of every algorithm, with every output. Run as a script, it uses the installed zip."""

import json
import sys
from pathlib import Path


def calls(folder, survey, raw, cruise, ducts, series, mirror):
    """Each call's inputs. Outputs are files in `folder`, named after the algorithm and output."""
    dems = {name: path for name, path in survey.items() if name.startswith("DEM")} | {"ENGINE": 1}
    tied = {name: survey[name] for name in ("STATIONS", "BASE_STATION", "BASE_GRAVITY")}

    def after(step, suffix="gpkg"):
        return str(folder / f"{step}.OUTPUT.{suffix}")

    stations = {"INPUT": after("adjust_network"), "HEIGHT_FIELD": "height_m", **dems}
    return {
        "example_data": {},
        "survey_to_map": survey | dems,
        "import_readings": {"INPUT": survey["INPUT"]},
        "blue_filter": {"INPUT": str(raw)},
        "noise_report": {"INPUT": str(raw)},
        "adjust_network": {"INPUT": after("import_readings"), **tied},
        "compare_surveys": {"INPUT": after("adjust_network"), "LATER": after("survey_to_map")},
        "stations_to_map": stations | {"RADIUS_OUTER": 3000},
        "download_dems": {"INPUT": after("adjust_network"), "MIRROR": mirror},
        "terrain_correction": stations,
        "reduce": {"INPUT": after("terrain_correction")},
        "isostatic_correction": {"INPUT": after("reduce"), "DEM": survey["DEM_OUTER"]},
        "terrain_inspect": stations | {"STATION": "1000", "RADIUS_OUTER": 3000},
        "terrain_hammer": stations,
        "marine_reduce": {"INPUT": str(cruise), "OFFSET": 969_000, "INTERVAL": 60},
        "marine_crossovers": {"INPUT": after("marine_reduce")},
        "grid": {"INPUT": after("reduce"), "METHOD": 2},
        "profile": {"INPUT": after("marine_reduce")},
        "grid_filter": {"INPUT": after("grid", "tif"), "FILTER": 8},
        "map_sheet": {"INPUT": after("grid", "tif"), "STATIONS": after("reduce")},
        "energy_filter": {"PROFILE": after("marine_reduce"), "FIELD": "eotvos_mgal", "DEPTH": 3000},
        "estimate_density": {"INPUT": after("reduce")},
        "forward_model": {"PRISMS": str(ducts), "INPUT": after("reduce"), "CELL_SIZE": 2},
        "moving_body": {},
        "matched_filter": {"INPUT": str(series), "TEMPLATE": after("moving_body")},
    }


def outputs(folder, name):
    from qgis.core import QgsApplication

    suffixes = {"sink": ".gpkg", "rasterDestination": ".tif", "fileDestination": ".html"}
    algorithm = QgsApplication.processingRegistry().algorithmById(f"gravitytc:{name}")

    def suffix(output):
        is_sheet = output.type() == "fileDestination" and output.defaultFileExtension() == "pdf"
        return ".pdf" if is_sheet else suffixes.get(output.type(), "")

    return {
        output.name(): f"{folder / name}.{output.name()}{suffix(output)}"
        for output in algorithm.destinationParameterDefinitions()
    }


def run_all(folder, inputs):
    import processing

    for name, given in inputs.items():
        processing.run(f"gravitytc:{name}", given | outputs(folder, name))


def main(plugins, folder):
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    sys.path[:1] = [plugins, f"{application.pkgDataPath()}/python/plugins"]
    import processing  # noqa: F401

    before = set(sys.modules)
    plugin = __import__("gravity_tc_plugin").classFactory(None)
    plugin.initProcessing()
    loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
    Path(folder, "loaded.json").write_text(json.dumps(sorted(loaded)))
    run_all(Path(folder), json.loads(Path(folder, "calls.json").read_text()))
    plugin.unload()
    application.exitQgis()


if __name__ == "__main__":
    main(*sys.argv[1:])
