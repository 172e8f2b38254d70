"""The recommended density, on simulated surveys of known density and on real ones."""

import numpy as np
import pytest

import gravity_tc as gt
from tests.conftest import Log
from tests.grounds import fractal, local_stations
from tests.oracles import G, cap

SIZE = 128  # cells of 100 m
LEVELS = np.linspace(0, 3000, 13)
PULLS = np.array([cap(0, level, level, 166_735, 1) if level else 0 for level in LEVELS])


def under_the_relief(ground, contrast, depth):
    """In mGal: the pull of a buried sheet, as thick as the ground is high (Parker's first term)."""
    wavenumber = 2 * np.pi * np.hypot(*np.meshgrid(*[np.fft.fftfreq(SIZE, 100)] * 2))
    smoothed = np.fft.ifft2(np.fft.fft2(ground) * np.exp(-wavenumber * depth)).real
    return 2 * np.pi * G * contrast * smoothed


def survey(seed, density=2400, count=200, relief=80, geology=1, trend=0, sheet=(0, 0), wrong=0):
    """`sheet` is its contrast and its depth. One station's height is `wrong` by so many metres."""
    random = np.random.default_rng(seed)
    row, column = np.divmod(random.choice(SIZE**2, count, replace=False), SIZE)
    ground = fractal(SIZE, relief, seed, 0.7)
    field = fractal(SIZE, geology, 9000 + seed, 0.9) + under_the_relief(ground, *sheet)
    height = 1500 + ground[row, column]
    free_air = density * np.interp(height, LEVELS, PULLS) + field[row, column]
    free_air += trend * (row / SIZE + 2 * (column / SIZE - 0.25) ** 2)
    free_air += random.normal(0, 0.03, count)
    height[0] += wrong
    free_air[0] += 0.3086 * wrong
    return local_stations(100.0 * column, 100.0 * row, height), free_air


def outcomes(surveys=40, density=2400, **options):
    """The share of surveys that get a density, and the share that get one over 2 sd off."""
    found = [
        gt.estimate_density(*survey(seed, density, **options), 0, feedback=Log())
        for seed in range(surveys)
    ]
    value, sd = np.array([(each.recommended, each.recommended_sd) for each in found]).T
    assert (value[np.isnan(sd)] == 2670).all()
    return np.isfinite(sd).mean(), (np.abs(value - density) > 2 * sd).mean()


@pytest.mark.parametrize(
    "options",
    [{}, {"density": 2900, "geology": 2}, {"trend": 20}, {"sheet": (-2400, 3000)}],
    ids=["plain", "dense", "curved regional", "deep root"],
)
def test_hills_give_their_density_within_its_error(options):
    told, misled = outcomes(**options)
    assert told >= 0.6
    assert misled <= 0.1


@pytest.mark.parametrize(
    "options",
    [{"relief": 3}, {"sheet": (-2400, 1000)}, {"count": 9}],
    ids=["flat", "shallow root", "few stations"],
)
def test_the_usual_density_is_kept_where_the_data_cannot_tell(options):
    assert outcomes(20, **options)[0] <= 0.05


def test_a_root_misleads_each_method_by_many_of_its_own_errors(log):
    estimate = gt.estimate_density(*survey(0, sheet=(-2400, 1000)), 0, feedback=log)
    assert all(2400 - density > 4 * sd for density, sd in estimate.densities.values())
    assert log.warned("keep the usual 2670")
    assert "the geology may follow the relief" in estimate.reason


def test_a_wrong_height_does_not_give_a_confident_wrong_density():
    assert outcomes(count=60, relief=20, geology=0.2, wrong=30)[1] <= 0.1


def test_a_rough_density_beats_the_usual_one_on_dunes(log):
    estimate = gt.estimate_density(*survey(1, 1600, relief=12), 0, feedback=log)
    assert estimate.recommended_sd > 150
    assert abs(estimate.recommended - 1600) < 2 * estimate.recommended_sd
    assert not log.warnings


def test_heights_in_feet_give_no_rock(log):
    stations, free_air = survey(0)
    in_feet = local_stations(stations.x, stations.y, stations.height / 0.3048)
    assert gt.estimate_density(in_feet, free_air, 0, feedback=log).recommended == 2670
    assert log.warned("heights are in metres")


def test_southern_africas_plateau_is_not_taken_for_light_rock(reference, log):
    """Its root makes every method too low, and the neighbours' own error is only 35 kg/m³."""
    longitude, latitude, height, gravity = np.loadtxt(
        reference / "data/stations/southern-africa.csv", delimiter=",", skiprows=1
    ).T
    stations = gt.Stations(longitude, latitude, height)
    free_air = gt.reduce(stations, gravity, feedback=Log()).free_air_mgal
    estimate = gt.estimate_density(stations, free_air, 0, feedback=log)
    assert estimate.densities["neighbours"][0] < 2350
    assert estimate.recommended == 2670
    assert log.warned("can't tell")
