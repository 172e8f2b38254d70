"""Simulated 6 Hz noise at the levels of Boddice et al. (2018), and raw files that hold it."""

import struct
from datetime import datetime, timedelta

import numpy as np

from gravity_tc import Samples
from gravity_tc.common.compat import zip_equal
from gravity_tc.instruments.readings import make_readings

START = datetime(2023, 11, 14, 6)


def band(generator, count, centre, width, sd):
    """Gaussian noise with a bell-shaped spectrum."""
    frequency = np.fft.rfftfreq(count, 1 / 6)
    shaped = np.fft.rfft(generator.standard_normal(count)) * np.exp(
        -(((frequency - centre) / width) ** 2) / 2
    )
    noise = np.fft.irfft(shaped, count)
    return noise * (sd / noise.std())


def burst(generator, kind, size):
    """A lorry rings for seconds near 2 Hz; a gust is a knock of a few samples."""
    length = generator.integers(18, 40) if kind == "traffic" else generator.integers(4, 9)
    shake = np.sin(
        2 * np.pi * generator.uniform(1.75, 2.15) / 6 * np.arange(length) + generator.uniform(0, 7)
    )
    return size * np.hanning(length + 2)[1:-1] * shake


def noise(kind, records, length, seed):
    """(record, sample), in mGal.

    The microseism peaks at 0.2 to 0.3 Hz with swings of ± 0.35 mGal (the paper's table 1), over
    white noise that leaves a 60 s reading with the paper's floor of 1.5 µGal.
    """
    generator, count = np.random.default_rng(seed), records * (length + 30)
    values = generator.normal(0, 0.0015 * np.sqrt(360), count)
    if kind != "white":
        values += band(generator, count, 0.22, 0.05, 0.14)
    if kind == "traffic":
        values += band(generator, count, 2.3, 0.5, 0.05)
    if kind == "wind":
        values += band(generator, count, 1.5, 0.8, 0.04) * np.abs(
            1 + band(generator, count, 0, 0.01, 0.5)
        )
    for start in generator.integers(0, count - 50, records // 4 * (kind in ("traffic", "wind"))):
        bump = burst(generator, kind, generator.uniform(0.1, 0.5))
        values[start : start + len(bump)] += bump
    return values.reshape(records, -1)[:, :length]


def samples_of(records, station="1"):
    lengths = np.array([len(record) for record in records])
    times = [START + timedelta(seconds=int(end)) for end in np.cumsum(lengths / 6 + 5)]
    means = [record.mean() for record in records]
    readings = make_readings(
        times,
        meter="A",
        station=station,
        duration_s=lengths / 6,
        gravity_mgal=means,
        meter_mgal=means,
    )
    return Samples(readings, list(records))


def raw_file(order, records, stations, tides, position=(37.5, 55.8), tilt=(0, 0)):
    """An .sgd ("<") or .raw (">") file of a meter that drifts 0.5 mGal a day.

    Its sensor leans by `tilt` in X and Y, in arc seconds, and feels only the pull along its axis.
    """
    lean_x, lean_y = np.radians(np.divide(tilt, 3600))
    unfelt = 980_600 * (lean_x**2 + lean_y**2) / 2
    # The tilt sensors give 600 arc seconds a volt, and 65,536 counts for 5 V.
    tilt_counts = [round(32768 + angle / 600 * 65536 / 5) for angle in tilt]

    def stamp(when):
        since_midnight = (when.hour * 3600 + when.minute * 60 + when.second) * 1000
        return struct.pack(
            order + "IBBH",
            since_midnight,
            int(str(when.day), 16),
            int(str(when.month), 16),
            when.year,
        )

    def record(kind, length, parts):
        body = bytearray(struct.pack(order + "HH", kind, length).ljust(length, b"\0"))
        for offset, data in parts.items():
            body[offset : offset + len(data)] = data
        return bytes(body)

    data = [
        record(
            0x1008, 112, {4: b"SCINTREX LTD.", 28: b"CG-5", 44: struct.pack(order + "H", 40001)}
        ),
        record(0x1004, 184, {112: stamp(START), 132: struct.pack(order + "2d", *position)}),
        record(
            0x4800,
            78,
            {
                4: struct.pack(order + "8d", 0, 8192, 600, 600, 0, 0, -0.13, 0.5),
                68: stamp(START),
                76: struct.pack(order + "H", 0x35),
            },
        ),
    ]
    when = START
    for gravity, station, tide in zip_equal(records, stations, tides):
        days = (when - START) / timedelta(1) + np.arange(len(gravity)) / 6 / 86400
        counts = np.tile([0, *tilt_counts, 2**28], (len(gravity), 1))
        counts[:, 0] = np.round((gravity - unfelt - tide + 0.5 * days) * 2**16)
        head = struct.pack(
            order + "6f4hH",
            station,
            1,
            0,
            0,
            gravity.mean(),
            gravity.std(),
            0,
            0,
            0,
            round(1000 * tide),
            len(gravity) // 6,
        )
        parts = {
            4: head,
            44: stamp(when),
            56: struct.pack(order + "I", counts.size * 4),
            62: counts.astype(order + "i4").tobytes(),
        }
        data.append(record(0x0800, 62 + counts.size * 4, parts))
        when += timedelta(seconds=len(gravity) // 6 + 5)
    return b"".join(data) + b"\x19\xf4\x8a\xd2junk" * (order == ">")
