"""What a user does next with each saved file. The release and today's code both run these."""

from pathlib import Path

from qgis.core import NULL, QgsProcessingModelAlgorithm, QgsVectorLayer

HERE = Path(__file__).parent
BASE = {"BASE_STATION": "1000", "BASE_GRAVITY": 980_419.658}
TIED = {"STATIONS": "stations.csv", **BASE}
DEMS = {
    "DEM_INNER": "dem_inner.tif",
    "DEM_MIDDLE": "dem_middle.tif",
    "DEM_OUTER": "dem_outer.tif",
}
TERRAIN = {"HEIGHT_FIELD": "height_m", **DEMS}
GEOID = {"GEOID": "geoid.tif"}
FILE_PARAMETERS = ("INPUT", "STATIONS", "GEOID", "CHECKPOINT", *DEMS)

# Each step's algorithm, input and other parameters.
STEPS = {
    "edited readings": ("adjust_network", "readings.gpkg", TIED),
    "adjusted readings": ("adjust_network", "adjusted_readings.gpkg", TIED),
    "adjusted GeoPackage": ("terrain_correction", "adjusted.gpkg", TERRAIN),
    "adjusted shapefile": ("terrain_correction", "adjusted.shp", TERRAIN),
    "adjusted CSV": ("terrain_correction", "adjusted.csv", TERRAIN),
    "adjusted with no terrain": ("reduce", "adjusted.gpkg", {}),
    "corrected GeoPackage": ("reduce", "corrected.gpkg", {}),
    "corrected shapefile": ("reduce", "corrected.shp", {}),
    "corrected CSV": ("reduce", "corrected.csv", {}),
    "geoid given again": ("reduce", "with_geoid.gpkg", GEOID),
    "geoid and heights given again": (
        "reduce",
        "with_geoid.gpkg",
        {"HEIGHT_FIELD": "height_m", **GEOID},
    ),
    "density kept": ("reduce", "density_2300.gpkg", {"DENSITY": 2300}),
    "density changed": ("reduce", "density_2300.gpkg", {"DENSITY": 2500}),
    "density left at its default": ("reduce", "density_2300.gpkg", {}),
    "Hammer zones": ("reduce", "hammer.gpkg", {"TC_FIELD": "tc_hammer_mgal"}),
    "checkpoint": ("terrain_correction", "adjusted.gpkg", {"CHECKPOINT": "checkpoint", **TERRAIN}),
}
# The fields that are compared, after each algorithm.
FIELDS = {
    "adjust_network": ("gravity_mgal", "gravity_sd_mgal", "occupations"),
    "terrain_correction": ("tc_mgal", "tc_water_mgal"),
    "reduce": ("free_air_mgal", "simple_bouguer_mgal", "complete_bouguer_mgal", "anomaly_sd_mgal"),
    "model": ("gravity_mgal", "tc_mgal", "complete_bouguer_mgal"),
}


def run(folder, algorithm, source, parameters, feedback=None):
    """Run an algorithm or a model on files in `folder`."""
    import processing

    given = {"INPUT": source, **parameters}
    for name in FILE_PARAMETERS:
        if name in given:
            given[name] = str(folder / given[name])
    if isinstance(algorithm, str):
        algorithm = f"gravitytc:{algorithm}"
        given.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    return processing.run(algorithm, given, feedback=feedback)


def stations_of(layer, fields):
    """The stations' names and the fields, with None for an empty value."""
    features = list(layer.getFeatures())
    stations = {"station": [str(feature["station"]) for feature in features]}
    for field in fields:
        values = [feature[field] for feature in features]
        stations[field] = [None if value == NULL else round(value, 7) for value in values]
    return stations


def stations_after(step, folder, feedback=None):
    algorithm, source, parameters = STEPS[step]
    results = run(folder, algorithm, source, parameters, feedback)
    return stations_of(results["OUTPUT"], FIELDS[algorithm])


def stations_from_model(folder, feedback=None):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(HERE / "land_survey.model3"))
    assert model.validate() == (True, [])
    outputs = {
        "reduce:stations": str(folder / "model_stations.gpkg"),
        "grid:map": str(folder / "model_map.tif"),
        "adjust_network:report": str(folder / "model_report.html"),
    }
    run(folder, model, "survey.txt", TIED | DEMS | outputs, feedback)
    return stations_of(QgsVectorLayer(outputs["reduce:stations"]), FIELDS["model"])
