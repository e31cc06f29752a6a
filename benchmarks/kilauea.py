"""Make a project from the Kilauea 2018 correlations of HV.JOKA and HV.STCD.

Run: python -m benchmarks.kilauea CORRELATIONS FOLDER [METHOD], then `codaflow run` in FOLDER.
"""

import sys
from datetime import date, timedelta
from pathlib import Path

from obspy import Trace, read
from scipy import signal

SETTINGS = """\
[source]
kind = "msnoise"
path = "."

[bands.low]
range = [0.15, 0.5]
coda = [8.0, 40.0]
filter = 1

[bands.high]
range = [0.5, 1.0]
coda = [8.0, 40.0]
filter = 1

[dvv]
stacks = ["1d"]
reference = "first 10d"
methods = ["{method}"]

[events]
catalog = "events.csv"
centre = [19.4, -155.05]
"""
# The mainshock, from the USGS catalogue.
CATALOG = """\
time,latitude,longitude,depth,mag,id
2018-05-04T22:32:54.650Z,19.318,-155.000,5.8,6.9,hv70116556
"""


def main(correlations, folder, method="fpc"):
    stacks = Path(folder, "STACKS", "01", "001_DAYS", "ZZ", "HV_JOKA_HV_STCD")
    stacks.mkdir(parents=True, exist_ok=True)
    for path in Path(correlations).rglob("*.stk"):
        day = date(2016, 12, 31) + timedelta(int(path.suffixes[0][1:]))
        samples = signal.resample_poly(read(path, "SAC")[0].data, 1, 10)
        Trace(samples, {"sampling_rate": 10}).write(str(stacks / f"{day}.SAC"), "SAC")
    Path(folder, "codaflow.toml").write_text(SETTINGS.format(method=method))
    Path(folder, "events.csv").write_text(CATALOG)


if __name__ == "__main__":
    main(*sys.argv[1:])
