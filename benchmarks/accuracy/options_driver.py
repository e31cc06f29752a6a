"""Run by MSNoise's own Python: make each given folder a project, and correlate its day."""

import json
import os
import sys
from pathlib import Path

from msnoise import (
    api,
    s000installer,
    s002populate_station_table,
    s01scan_archive,
    s02new_jobs,
    s03compute_no_rotation,
)

for folder in sys.argv[1:]:
    os.chdir(folder)
    settings, bands = json.loads(Path("order.json").read_text())
    s000installer.main(tech=1, filename=f"{folder}/msnoise.sqlite")
    database = api.connect()
    for name, value in settings.items():
        api.update_config(database, name, value)
    for number, (low, high) in enumerate(bands, 1):
        api.update_filter(database, number, low, low, high, high, 0, 10, 5, True)
    database.close()
    s002populate_station_table.main()
    s01scan_archive.main(init=True, threads=1)
    s02new_jobs.main(init=True)
    s03compute_no_rotation.main(loglevel="WARNING")
