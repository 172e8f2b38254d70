"""A user's script, written for the release. Don't change it to suit a later one."""

import gravity_tc as gt

BASE_GRAVITY = 980_419.658


def by_position(folder):
    """Each step alone, with every argument by position where the release allowed it."""
    readings = gt.read_readings(folder / "survey.txt")
    table = gt.read_stations(folder / "stations.csv")
    ties = {"1000": gt.Tie(BASE_GRAVITY, 0.005, 0.25, 0.3, 0.0)}
    network = gt.adjust_network(readings, ties, table, gt.Adjustment())
    found = network.stations
    ellipsoidal = gt.Stations(found.x, found.y, found.height + 52, found.name, "EPSG:4326")
    points = gt.above_sea_level(ellipsoidal, folder / "geoid.tif", gt.Feedback())
    terrain = gt.Terrain(
        dem_inner=gt.Dem(folder / "dem_inner.tif", "EPSG:32629", 1, "m", ((-9999, -9999),), 0.0),
        dem_middle=folder / "dem_middle.tif",
        dem_outer=folder / "dem_outer.tif",
        water=gt.Water(1027.0, 0.0, True, (), (), 1000.0, "EPSG:4326"),
    )
    correction = gt.terrain_correction(points, terrain)
    anomalies = gt.reduce(points, network.gravity_mgal, correction, gt.Reduction())
    gridded = gt.grid(points, anomalies.complete_bouguer_mgal, gt.Gridding(cell_size=200))
    gridded.grid.save(folder / "script_map.tif")
    gt.filter_grid(gt.read_grid(folder / "script_map.tif"), "polynomial_residual")
    return {
        "station": points.name,
        "gravity_mgal": network.gravity_mgal,
        "gravity_sd_mgal": network.gravity_sd_mgal,
        "tc_mgal": correction.tc_mgal,
        "tc_hammer_mgal": gt.hammer_correction(points, terrain).tc_hammer_mgal,
        "free_air_mgal": anomalies.free_air_mgal,
        "complete_bouguer_mgal": anomalies.complete_bouguer_mgal,
    }


def by_keyword(folder):
    """The whole survey in one call, and then two steps again, with every argument by name."""
    terrain = gt.Terrain(
        dem_inner=folder / "dem_inner.tif",
        dem_middle=folder / "dem_middle.tif",
        dem_outer=folder / "dem_outer.tif",
        radius_inner=800,
        density=2400,
        surface="flat",
    )
    reduction = gt.Reduction(density=2400, ellipsoid="GRS67", atmosphere=False)
    result = gt.survey_to_map(
        readings=gt.read_survey(source=folder / "survey.txt", blue=None, utc_offset=None),
        stations=gt.read_stations(path=folder / "stations.csv", crs="EPSG:4326"),
        ties={"1000": BASE_GRAVITY},
        terrain=terrain,
        adjustment=gt.Adjustment(
            drift_degree=1,
            setup_sd=0.004,
            rules=gt.Rules(max_tilt=30),
            corrections=gt.Corrections(tide="longman", instrument_height=0.2),
        ),
        reduction=reduction,
        gridding=gt.Gridding(cell_size=200),
        height_sd=0.05,
        feedback=gt.Feedback(),
    )
    result.save_report(path=folder / "script_report.html")
    points = result.network.stations
    raised = gt.terrain_correction(
        stations=points, terrain=terrain, station_type="ground", sensor_height=1.5
    )
    on_tripods = gt.reduce(
        stations=points,
        gravity=result.network.gravity_mgal,
        terrain=raised,
        reduction=reduction,
        sensor_height=1.5,
        gravity_sd=result.network.gravity_sd_mgal,
    )
    return {
        "station": points.name,
        "gravity_mgal": result.network.gravity_mgal,
        "tc_mgal": result.terrain.tc_mgal,
        "complete_bouguer_mgal": result.anomalies.complete_bouguer_mgal,
        # The release left out the terrain's error.
        "anomaly_sd_mgal": (result.anomalies.anomaly_sd_mgal**2 - result.terrain.tc_sd_mgal**2)
        ** 0.5,
        "on_tripods_mgal": on_tripods.complete_bouguer_mgal,
    }
