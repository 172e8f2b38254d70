import csv

import numpy as np
import pytest

from gravity_tc import InputError
from gravity_tc.common.compat import zip_equal
from gravity_tc.tides.ocean_loading import loading_correction, read_blq

# Only the solar wave S2, of 50 nm/s², which lags Greenwich by 90°.
ZEROS = "0" + " 0" * 10
ROWS = ["0 50" + " 0" * 9, ZEROS, ZEROS, "0 90" + " 0" * 9, ZEROS, ZEROS]
BLQ = "\n".join(["$$ gravity, nm/s2", "  A", "$$ lon/lat: 28.3 -25.6 0", *ROWS, ""])


def test_ocean_loading_matches_the_predicted_series(reference):
    with open(reference / "data/tides/ocean_loading_nm_s2.csv") as file:
        times, upward, *_ = zip_equal(*list(csv.reader(file))[1:])
    for site in read_blq(reference / "data/tides/OL_FES2004_gravity_nms2.dat"):  # 5 km apart
        found = loading_correction(site, np.array(times, dtype="M8[s]"))
        assert 1000 * found == pytest.approx(np.array(upward, dtype=float) / 10, abs=0.2)


def test_solar_wave_with_a_quarter_cycle_of_lag_peaks_at_three(tmp_path):
    (tmp_path / "a.blq").write_text(BLQ)
    (site,) = read_blq(tmp_path / "a.blq")
    assert (site.name, site.longitude, site.latitude) == ("A", 28.3, -25.6)
    year = np.arange("2023-01-01", "2024-01-01", dtype="M8[D]")
    means = [
        loading_correction(site, year + np.timedelta64(hour, "h")).mean() for hour in (0, 3, 6, 9)
    ]
    assert means == pytest.approx([0, 0.005, 0, -0.005], abs=0.0002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BLQ[:-30], "line 8: site A needs six rows"),
        (BLQ.removesuffix(ZEROS + "\n"), "site A needs six rows"),
        ("$$ AMPLITUDES (m)\n" + BLQ, "not for displacements"),
        ("$$ gravity\n", "no site's coefficients"),
    ],
    ids=["cut in a row", "cut after a row", "displacements", "no sites"],
)
def test_bad_files_are_refused(tmp_path, text, message):
    (tmp_path / "a.blq").write_text(text)
    with pytest.raises(InputError, match=message):
        read_blq(tmp_path / "a.blq")


@pytest.mark.parametrize(
    ("head", "amplitude"),
    [
        ("AMPLITUDES (mGal / urad / urad )", ".00500"),
        ("AMPLITUDES (nm/s^2 / nrad)", "50"),
        ("AMPLITUDES (µGal)", "5"),
        ("AMPLITUDES (m/s2)", "5e-8"),
        ("gravity", ".00500"),
        ("gravity", "50"),
    ],
)
def test_amplitudes_are_converted_by_their_unit_or_their_size(tmp_path, head, amplitude):
    text = BLQ.replace("gravity, nm/s2", head).replace("0 50", f"0 {amplitude}")
    (tmp_path / "a.blq").write_text(text, encoding="utf-8")
    assert read_blq(tmp_path / "a.blq")[0].amplitude[1] == pytest.approx(50)


@pytest.mark.parametrize(
    ("head", "amplitude", "message"),
    [("AMPLITUDES (mGal)", "50", "Correct the unit"), ("gravity", "0.3", "gives no unit")],
)
def test_amplitudes_of_an_impossible_size_are_refused(tmp_path, head, amplitude, message):
    text = BLQ.replace("gravity, nm/s2", head).replace("0 50", f"0 {amplitude}")
    (tmp_path / "a.blq").write_text(text)
    with pytest.raises(InputError, match=message):
        read_blq(tmp_path / "a.blq")
