"""Simulated files of a CG-3, a Burris, a CG-6 under LynxLG, and an absolute meter."""

from datetime import datetime, timedelta

import numpy as np

from gravity_tc import longman_tide

START = datetime(2019, 5, 14, 7, 30)
CG3_HEADER = """
-------------------------------------------------------------------------------
SCINTREX V5.2       AUTOGRAV / Field Mode            R5.31
                                                             Ser No:    300100.
Line:      4.  Grid:      0.   Job:      1.  Date: {day:%y/%m/%d}  Operator:       1.

GREF.:                       0. mGals           Tilt x sensit.:           310.0
GCAL.1:                6100.000                 Tilt y sensit.:           290.0
GCAL.2:                     0.0                 {latitude_label} {latitude:17.2f}
TEMPCO.:                -0.1300 mGal/mK         {longitude_label} {west:16.2f}
Drift const.:             0.2000                GMT Difference: {gmt:12g}.hr
Drift Correction Start  Time: 09:00:00          Cal.after x samples:         12
                        Date: 18/11/30          On-Line Tilt Corrected = "*"
-------------------------------------------------------------------------------
Station  Grav.     SD.   Tilt x  Tilt y    Temp.    E.T.C.  Dur  # Rej     Time
"""
LYNX_COLUMNS = (
    "Year|Month|DayOfMonth|Hour|Minute|Second|MilliSec|Latitude(DD)|Longitude(DD)|Elevation(m)|"
    "RawGravity(mGals)|CorrGravity(mGals)|XLevel(arcsecs)|YLevel(arcsec)|SensorTemp(dT, mK)|"
    "Battery1|Battery2|CorrStatus|LevelCorr(mGals)|TidalCorr(mGals)|LoadCorr(mGals)|"
    "TempCorr(mGals)|DriftCorr(mGals)|GPSLat(DD)|GPSLong(DD)|GPSFixQuality|GPSSatellites|GPSHDOP|"
    "GPSOrthHgt(m)|InstHeight(cm)|Gradient(mGals/cm)|MeterStatus(Byte)"
).split("|")


def loop(names=(1, 2, 3, 1, 2, 3, 1), start=START, minutes=50):
    """Station, UTC time and tide-free gravity. Station n is n mGal above 4000."""
    return [
        (name, start + timedelta(minutes=minutes * number), 4000.0 + name)
        for number, name in enumerate(names)
    ]


def tide(moment, longitude=15.0, latitude=47.0):
    return float(longman_tide(np.datetime64(moment), longitude, latitude))


def cg3(visits, ahead=0, gmt=0, longitude=15.0, has_tide=True, is_added=True, short_labels=False):
    """The clock is `ahead` of UTC, and the header says `gmt`."""
    text = CG3_HEADER.format(
        day=min(moment for _, moment, _ in visits) + timedelta(hours=ahead),
        latitude=47.0,
        west=-longitude,
        gmt=gmt,
        latitude_label="Deg.Lat.:" if short_labels else "Deg.Latitude:",
        longitude_label="Deg.Long.:" if short_labels else "Deg.Longitude:",
    )
    for name, moment, gravity in visits:
        correction = tide(moment, longitude)
        shown = gravity if has_tide and is_added else gravity - correction
        text += (
            f"{name:6d}. {shown:8.3f}* 0.020      2.     -3.    0.40 {correction * has_tide:8.3f}"
            f"     60     0  {moment + timedelta(hours=ahead):%H:%M:%S}\n"
        )
    return text + "\n\n\x13\n"


def burris(visits, operator="op", separator=" ", ahead=0, is_added=True, prefix="s"):
    lines = []
    for name, moment, gravity in visits:
        correction = round(tide(moment), 3)
        clock = moment + timedelta(hours=ahead)
        cells = [f"{prefix}{name}", *filter(None, [operator]), "B7", f"{clock:%Y/%m/%d}"]
        cells += [f"{clock:%H:%M:%S}", f"{gravity - correction * (not is_added):.3f}", "4100"]
        cells += [f"{gravity - correction - 4002:.3f}", f"{correction:.3f}", "0", "0", "0.001"]
        cells += ["0.25", "400", f"{47 + name / 1000:.6f}", "15.000000"]
        lines.append(separator.join(cells))
    return "\n".join(lines) + "\n"


def lynx(visits, samples=60, noise=None, ahead=0, is_added=True, latitude=47.0, offset=0.0, step=1):
    """`noise` gives a set-up's errors from its seconds. `offset` is added to the tide."""
    text = "/ CG-6 Gravity Survey\n/ \n/ Meter: 0042\n/ Tidal Correction: Enabled\n"
    for number, (name, start, gravity) in enumerate(visits):
        text += f"/ Survey: simulated\n/ Station: p{name}\n/ Occupation: 1\n/ Line: 2\n/ \n"
        if not number:
            text += "/ Column Headers:\n" + "".join(f"/ {one}\n" for one in LYNX_COLUMNS) + "/ \n"
        seconds = step * np.arange(samples)
        moments = np.datetime64(start, "ms") + (1000 * seconds).astype("timedelta64[ms]")
        tides = longman_tide(moments, 15.0, latitude) + offset
        values = gravity + (noise(seconds) if noise else 0 * seconds)
        for moment, correction, value in zip(moments.tolist(), tides, values):
            raw = value - correction - 0.002 - 0.5
            corrected = value if is_added else value - correction
            clock = moment + timedelta(hours=ahead)
            text += (
                f"{clock:%Y %m %d %H %M %S} {clock.microsecond // 1000} {latitude} 15.0 400.0 "
                f"{raw:.6f} {corrected:.6f} 1.5 -2.5 4.0 90 90 31 0.0 {correction:.6f} 0.002 "
                f"0.5 0.0 {latitude + name / 100:.5f} 15.0 1 9 0.9 400.0 21.5 -0.003 128\n"
            )
    return text


def absolute_report(station, microgal, day=START, transfer=100.0, gradient=-3.0, sd=10.5):
    return (
        "Micro-g LaCoste g Processing Report\n"
        "File Created: 01/02/20, 10:00:00\n\nProject Name: simulated\n\nStation Data\n"
        f"Name: {station}\nSite Code: \nLat:  47.00000 Long: 15.00000 Elev: 400.00 m\n"
        f"Setup Height:  0.00 cm\nTransfer Height: {transfer:.2f} cm\nActual Height: 70.00 cm\n"
        f"Gradient: {gradient:.3f} µGal/cm\n\nProcessing Results\nDate: {day:%m/%d/%y}\n"
        f"DOY: {day:%j}\nYear: {day:%Y}\nGravity:   {microgal:.2f} µGal\n"
        f"Total Uncertainty: {sd:.2f} µGal\n\nGravity Corrections\n"
        f"Transfer Height: {gradient * (transfer - 70):.2f} µGal\n\nUncertainties\n"
        "Gradient: -0.900 µGal (0.030 µGal/cm)\n\nComments\n"
    )
