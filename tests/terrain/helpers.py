import gravity_tc
from tests.conftest import Log


def correct(stations, dem=None, *, feedback=None, **settings):
    """One call for the settings of both Terrain and terrain_correction."""
    names = ("station_type", "sensor_height", "uncertainty", "checkpoint", "scheduler")
    options = {name: settings.pop(name) for name in names if name in settings}
    settings.setdefault("dem_outer", dem)
    terrain = gravity_tc.Terrain(**settings)
    return gravity_tc.terrain_correction(stations, terrain, **options, feedback=feedback or Log())


def square(west, south, east, north):
    corners = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [corners]}
