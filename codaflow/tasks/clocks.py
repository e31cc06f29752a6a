"""From every band's pair offsets to station clocks."""

import numpy as np

from codaflow.config import Config
from codaflow.config.model import station_matches
from codaflow.core.clocks import PairOffsets, invert_clocks
from codaflow.core.products import station_numbers
from codaflow.storage.store import variables
from codaflow.storage.store.reader import open_group
from codaflow.storage.store.results import publishing
from codaflow.tasks.job import Job


class InvertClocks(Job):
    kind = "clocks"

    def __init__(self, config: Config, bands: list[str], fingerprint: str) -> None:
        super().__init__(config, "")
        self.bands, self.fingerprint = bands, fingerprint

    def run(self) -> None:
        step = self.config.step
        bands = [open_group(self.root, f"screening/{band}") for band in self.bands]
        spans = [band["time"].values[[0, -1]].astype("datetime64[s]").astype(int) for band in bands]
        time = np.arange(np.min(spans), np.max(spans) + 1, step)
        pairs, rows = [], []
        for band, span in zip(bands, spans, strict=True):
            error = np.hypot(band["offset_error"], band["offset_asymmetry"].fillna(0))
            fields = np.array([band["offset"], error, band["reference"]], np.float32)
            margins = (span[0] - time[0]) // step, (time[-1] - span[1]) // step
            fields = fields.reshape(3, -1, band.sizes["time"])
            rows.append(np.pad(fields, [(0, 0), (0, 0), margins], constant_values=np.nan))
            pairs += band["pair"].values.tolist() * band.sizes["component"]
        stations, numbers = station_numbers(pairs)
        between = numbers[:, 0] != numbers[:, 1]
        offset, error, reference = np.concatenate(rows, axis=1)[:, between]
        trusted = np.array([station_matches(one, self.config.clock.trusted) for one in stations])
        clocks = invert_clocks(
            PairOffsets(numbers[between], offset, error, reference == 1), trusted
        )
        coordinates = {"station": np.array(stations), "time": time}
        attributes = {
            "fingerprint": self.fingerprint,
            "trusted": np.compress(trusted, stations).tolist(),
        }
        with publishing(
            self.root, "clock", coordinates, variables.CLOCK, step, attributes
        ) as group:
            group.write(clocks._asdict())
