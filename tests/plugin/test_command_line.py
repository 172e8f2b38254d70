"""Through qgis_process, only the algorithm that was asked for is loaded."""

import pytest

from gravity_tc.terrain.running import engine_choice
from gravity_tc_plugin import command_line
from gravity_tc_plugin.algorithms.catalogue import ALGORITHMS


def asked(monkeypatch, words, platform="qgis_process"):
    class Application:
        def platform():
            return platform

        def arguments():
            return ["qgis_process", *words.split()]

    monkeypatch.setattr(command_line, "QgsApplication", Application)
    return command_line.only_algorithm()


def test_each_algorithm_is_found_by_its_id(monkeypatch):
    for algorithm in ALGORITHMS:
        assert asked(monkeypatch, f"run gravitytc:{algorithm.ID} -- INPUT=a.csv") is algorithm
        assert asked(monkeypatch, f"--json run gravitytc:{algorithm.ID} -") is algorithm


@pytest.mark.parametrize(
    "words",
    [
        "",
        "list",
        "run a.model3 -- NOTE=gravitytc:grid",
        "run script:mine gravitytc:grid",
        "run gravitytc:no_such_step",
        "run gravitytc:catalogue",
        "run gravitytc:__init__",
    ],
)
def test_any_other_command_gets_them_all(monkeypatch, words):
    assert asked(monkeypatch, words) is None


def test_the_desktop_gets_them_all(monkeypatch):
    assert asked(monkeypatch, "run gravitytc:grid", platform="desktop") is None


@pytest.mark.parametrize(("stations", "is_kept"), [(200, False), (10_000, True)])
def test_an_early_worker_serves_a_large_run_and_ends_before_a_small_one(
    monkeypatch, stations, is_kept
):
    workers = []

    class Worker:
        is_open = True

        def close(self):
            self.is_open = False

    def new_worker():
        workers.append(Worker())
        return workers[-1:]

    monkeypatch.setattr(engine_choice, "_new_worker", new_worker)
    monkeypatch.setattr(engine_choice, "core_count", lambda: 2)
    engine_choice.start_worker_early()
    with engine_choice.head_start("auto", stations, 1.0):
        assert [worker.is_open for worker in workers] == [is_kept]
    assert not workers[0].is_open
