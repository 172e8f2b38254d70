"""Time Harmonica's `prism_gravity` on a few stations. Runs in Harmonica's own environment.

Usage: harmonica_peer.py FILE.npz, which holds `points` and, for each, `prisms<n>` and `density<n>`.
"""

import json
import sys
import time

import harmonica
import numpy as np


def main() -> None:
    data = np.load(sys.argv[1])
    seconds = []
    values = []
    for number, point in enumerate(data["points"]):
        prisms = data[f"prisms{number}"]
        density = data[f"density{number}"]
        # Harmonica shares points, not prisms, between its threads: give each core one.
        copies = tuple(np.full(int(data["cores"]), axis) for axis in point)
        options = {"field": "g_z", "parallel": True, "disable_checks": True}
        harmonica.prism_gravity(copies, prisms[:10], density[:10], **options)  # compiles
        start = time.perf_counter()
        values.append(harmonica.prism_gravity(copies, prisms, density, **options)[0])
        seconds.append((time.perf_counter() - start) / len(copies[0]))
    print(json.dumps({"version": harmonica.__version__, "seconds": min(seconds), "mgal": values}))


if __name__ == "__main__":
    main()
