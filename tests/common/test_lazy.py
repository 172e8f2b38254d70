"""Packages import their names on first use."""

import subprocess
import sys
from importlib import import_module

import pytest

import gravity_tc
from tests.test_layout import PACKAGES


@pytest.mark.parametrize("name", ["gravity_tc", *(f"gravity_tc.{one}" for one in PACKAGES)])
def test_every_listed_name_is_there_and_no_other(name):
    package = import_module(name)
    for listed in getattr(package, "__all__", ()):
        assert listed in dir(package)
        value = getattr(package, listed)
        assert listed == "hammer" or name.endswith("tables") or not isinstance(value, type(sys))
    assert not hasattr(package, "no_such_name")


def test_a_terrain_correction_loads_no_other_step():
    script = "import sys, gravity_tc; gravity_tc.terrain_correction; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "gravity_tc.terrain.correction" in loaded
    assert not {"gravity_tc.survey", "gravity_tc.marine", "gravity_tc.report"} & set(loaded)
    assert gravity_tc.Dem is import_module("gravity_tc.geo.raster").Dem
