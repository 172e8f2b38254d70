"""AT1M logs that a spreadsheet has saved again. The records are simulated."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import read_track
from tests.conftest import Log

LAPTOP = "0,{},0.01,0.02,0,0,0,0,0,0,0,0,0,0,-20.5,170.25,9.8,45.0,0,2024,05,01,08,30,0{}.00,0"
RAW = "$AT1M_3.6,{},1,2,0,0,0,0,0,0,0,0,0,0,-20.5,170.25,9.8,45.0,2024050108300{}"


@given(
    record=st.sampled_from([LAPTOP, RAW]),
    separator=st.sampled_from(",;\t"),
    quote=st.sampled_from(["", '"']),
    empty_cells=st.integers(0, 2),
    decimal_comma=st.booleans(),
)
def test_log_reads_alike(tmp_path, record, separator, quote, empty_cells, decimal_comma):
    (tmp_path / "meter.ini").write_text("GravCal=8388607\ng0=0\n")
    mark = "," if decimal_comma and separator != "," else "."
    lines = []
    for second in range(3):
        cells = record.format(10250.5 + second, second).split(",")
        cells = [quote + cell.replace(".", mark) + quote for cell in cells]
        lines.append(separator.join(cells) + separator * empty_cells)
    (tmp_path / "log.csv").write_text("\n".join([*lines, separator * 25]))
    log = Log()
    track = read_track(tmp_path / "log.csv", ini=tmp_path / "meter.ini", feedback=log)
    assert track.meter_mgal == pytest.approx([10250.5, 10251.5, 10252.5])
    assert track.longitude.tolist() == [170.25] * 3
    assert track.seconds[1] == 1_714_552_201
    assert not log.warnings
