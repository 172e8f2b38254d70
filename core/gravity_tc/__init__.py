from .terrain.correction import terrain_correction
from .terrain.settings import Terrain
from .terrain.water import Water, Lake
from .stations import Stations
from .geo.raster import Dem
from .feedback import Feedback
