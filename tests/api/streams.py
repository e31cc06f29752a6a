"""Made-up recordings and their metadata, in memory and as a project's archive."""

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station

BAND = (0.1, 1.0)
MIDNIGHT = UTCDateTime(2024, 1, 2)
PLACES = {"A": (64.0, -19.0), "B": (64.05, -18.8), "C": (63.95, -19.1)}


def recording(station, channel="BHZ", start=MIDNIGHT, hours=1.0, rate=4.0, samples=None):
    if samples is None:
        random = np.random.default_rng([*f"{station}{channel}".encode(), int(start.timestamp)])
        samples = random.normal(0, 1000, round(hours * 3600 * rate)).astype(np.int32)
    header = {"network": "XX", "station": station, "channel": channel}
    return Trace(samples, header | {"starttime": start, "sampling_rate": rate})


def inventory_of(network="XX", places=PLACES, channels=None):
    """``channels`` has each station's ``(code, azimuth, dip)``."""
    stations = [
        Station(
            code,
            *place,
            0,
            [
                Channel(name, "", *place, 0, 0, azimuth=azimuth, dip=dip)
                for name, azimuth, dip in (channels or {}).get(code, [])
            ],
        )
        for code, place in places.items()
    ]
    return Inventory([Network(network, stations)])


def stored(project, stream, inventory=None, **correlation):
    """The store of a run over the stream's traces, each in a file of its own."""
    project.data.mkdir()
    for number, trace in enumerate(stream):
        Stream([trace]).write(str(project.data / f"{number}.mseed"), "MSEED")
    if inventory:
        inventory.write(str(project.folder / "stations.xml"), "STATIONXML")
        project.configure(source={"inventory": "stations.xml"})
    project.configure(correlation=correlation, dvv={"methods": ["joint"], "stacks": ["1d"]}).run()
    return project.store
