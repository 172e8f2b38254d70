"""Time shipgrav on the steps that it shares with us. Usage: shipgrav_peer.py FILE..."""

import sys
import time

import numpy as np
from scipy.signal import filtfilt, firwin
from shipgrav import grav, io


def main() -> None:
    start = time.perf_counter()
    log = io.read_dgs_laptop(sys.argv[1:], "DGStest", progressbar=False)
    longitude = log["lon"].to_numpy()
    latitude = log["lat"].to_numpy()
    eotvos = grav.eotvos_full(longitude, latitude, np.zeros(len(log)), 1)
    tide = grav.longman_tide_prediction(longitude, latitude, log["date_time"])
    anomaly = log["rgrav"].to_numpy() + eotvos + tide - grav.wgs_grav(latitude)
    filtfilt(firwin(241, 1 / 120, window="blackman"), 1, anomaly)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
