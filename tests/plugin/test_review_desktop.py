"""The review panel in real desktop QGIS, worked by mouse and keyboard."""

import pytest

from tests.plugin.conftest import numbers
from tests.plugin.test_desktop import on_the_desktop

STATION = "23"  # it is read on the first day and on the second
BLUNDER = 0.3  # mGal


def plant_blunder(dump, path):
    """The station's second set-up keeps one reading, and that is too high. Returns its row."""
    lines = dump.read_text().splitlines()
    readings = [number for number, line in enumerate(lines) if line.startswith(" ")]
    at_station = [number for number in readings if float(lines[number].split()[1]) == int(STATION)]
    kept = at_station[3]
    value = lines[kept].split()[3]
    lines[kept : kept + 3] = [lines[kept].replace(value, f"{float(value) + BLUNDER:.3f}")]
    path.write_text("\n".join(lines) + "\n")
    return readings.index(kept)


@pytest.fixture(scope="module")
def settings(example):
    """The last two are no defaults, and change every station."""
    return {
        "STATIONS": str(example.stations),
        "BASE_STATION": example.base_station,
        "BASE_GRAVITY": example.base_gravity,
        "TIDE": 2,
        "METER_SCALE": "1.0002",
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("review")


@pytest.fixture(scope="module")
def seen(profile, example, settings, folder):
    dump = folder / "survey.txt"
    row = plant_blunder(example.dump, dump)
    given = {"dump": dump, "row": row, "station": STATION, "far station": "140"}
    seen = on_the_desktop("review_blunder.py", profile, folder, given | {"settings": settings})
    return seen | {"row": str(row)}


def test_the_panel_leads_to_the_blunder(seen):
    assert {"Review readings", "Manual"} <= set(seen["menu"])
    worst = dict(seen["loops"][:2])
    assert set(worst) == {"99001 2024-05-13", "99001 2024-05-14"}
    assert all("doubtful" in findings for findings, _ in worst.values())
    assert not any(findings for _, (findings, _) in seen["loops"][2:])
    assert f"Station {STATION}" in seen["tooltip"]
    assert "Doubtful (near a blunder" in seen["tooltip"]


def test_a_click_rejects_the_blunder_and_the_station_changes(seen):
    before, after = seen["before"], seen["rejected"]
    assert (before["use"], after["use"]) == ({}, {seen["row"]: 0})
    # Nothing could tell the station's two set-ups apart, so it had half of the blunder.
    change = float(after["station"][0]) - float(before["station"][0])
    assert change == pytest.approx(-BLUNDER / 2, abs=0.01)
    shown = after["station"][2]
    assert float(shown.replace("−", "-")) == pytest.approx(change, abs=0.0011)
    assert f"Station {STATION}: {after['station'][0]}" in after["status"]
    assert f"changed by {shown}" in after["status"]


def test_undo_takes_it_back_and_qgis_can_redo_it(seen):
    for part in ("station", "use", "notice", "is stale"):
        assert seen["undone"][part] == seen["before"][part]
        assert seen["redone by QGIS"][part] == seen["rejected"][part]


def test_results_are_called_out_of_date_until_they_are_made_again(seen):
    assert (seen["before"]["is stale"], seen["before"]["notice"]) == (False, "")
    assert seen["rejected"]["is stale"]
    assert "out of date" in seen["rejected"]["notice"]
    assert seen["stale when reopened"]
    assert seen["run again"] == {"gravity": seen["gravity"], "is stale": False, "notice": ""}


def test_the_selection_goes_to_the_map_and_back(seen):
    assert seen["on the map"] == [STATION]
    assert seen["from the list"] == ["40"]
    assert seen["from the map"] == {"plot": ["140"] * 3, "layer": ["140"] * 3}


def test_keys_tares_loops_zoom_and_pan(seen):
    assert seen["set-up"]
    assert seen["by key"] == [4, True]
    assert seen["tare"] == [12]  # before the set-up, though its second reading was clicked
    assert seen["new loop"] == [9, 7]
    assert seen["zoom"] == pytest.approx(2)
    assert seen["pan"] == pytest.approx(40)


def test_the_command_line_gives_the_panels_very_values(seen, settings, profile, folder):
    assert seen["saved"]
    output = folder / "repeated.gpkg"
    given = settings | {"INPUT": folder / "readings.gpkg", "OUTPUT": output}
    done = profile.run("adjust_network", given)
    assert done.returncode == 0, done.stdout
    assert numbers(output)["gravity_mgal"].tolist() == seen["gravity"]
    assert numbers(output)["gravity_sd_mgal"].tolist() == seen["sd"]


def test_an_adjustment_can_lose_its_layer_its_project_or_its_plugin(seen):
    assert seen["no layer"]
    assert seen["left behind"] == []
    assert "the default settings are used" in seen["with no record"]
