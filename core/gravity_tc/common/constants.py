"""Physical constants and defaults. Gravity is in mGal, lengths in m, density in kg/m³."""

import math

VERSION = "0.2.0"

GRAVITATIONAL_CONSTANT = 6.6743e-11
MGAL_PER_SI = 1e5
MICROGAL_IN_MGAL = 1000
G_MGAL = GRAVITATIONAL_CONSTANT * MGAL_PER_SI
SLAB_MGAL = 2 * math.pi * G_MGAL  # for each metre of thickness and kg/m³ of density
LINEAR_FREE_AIR_GRADIENT = 0.3086  # mGal/m
SD_PER_MEDIAN_DEVIATION = 1.4826  # for normal errors

EARTH_RADIUS = 6_371_000.0
CAP_RADIUS = 166_735.0

ROCK_DENSITY = 2670.0
ICE_DENSITY = 917.0
MOHO_CONTRAST = 300.0  # the mantle less the crust
SEA_DENSITY = 1030.0
LAKE_DENSITY = 1000.0

FOOT = 0.3048
US_SURVEY_FOOT = 1200 / 3937

ABSOLUTE_GRAVITY = (965_000.0, 990_000.0)  # all gravity from the deepest trench to 25 km up

LOWEST_GROUND = -11_500.0
HIGHEST_GROUND = 9_000.0
HIGHEST_SENSOR = 25_000.0
TALLEST_INSTRUMENT = 10  # above its mark; a larger height is in another unit
CRUST_THICKNESS = 30_000.0  # m, where the ground is at sea level
