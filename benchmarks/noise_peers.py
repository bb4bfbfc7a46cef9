"""The peers' side of noise_speed.py, which runs this in their environments: PEER FOLDER START."""

import csv
import sys
from datetime import UTC
from pathlib import Path

import obspy
from obspy.core.inventory import Channel, Inventory, Network, Station


def inventory_of(folder):
    stations = []
    for row in csv.DictReader((folder / "stations.csv").read_text().splitlines()):
        place = float(row["latitude"]), float(row["longitude"]), 0
        stations.append(Station(row["station"], *place, channels=[Channel("BHZ", "", *place, 0)]))
    return Inventory([Network("XX", stations=stations)])


def read(folder, code):
    return obspy.read(str(folder / "data" / f"{code}.0.mseed"))


def run_yam(folder, start):
    from yam.commands import start_correlate

    inventory = inventory_of(folder)
    codes = [station.code for station in inventory[0]]
    files = {"stack": str(folder / "yam.h5"), "corr": str(folder / "unused.h5")}
    start_correlate(
        {
            "inventory": inventory,
            "data": lambda station, **_: read(folder, station),
            "data_format": "MSEED",
            **files,
        },
        startdate=str(start.date),
        enddate=str(start.date),
        outkey="c",
        njobs=0,
        length=3600,
        overlap=1800,
        max_lag=480,
        filter=(0.02, 4.0),
        normalization="spectral_whitening",
        station_combinations=[f"{a}-{b}" for a in codes for b in codes if a < b],
    )
    assert (folder / "yam.h5").stat().st_size > 780 * 9601


def run_noisepy(folder, start):
    from datetimerange import DateTimeRange
    from noisepy.seis import cross_correlate
    from noisepy.seis.io import datatypes as types
    from noisepy.seis.io.numpystore import NumpyCCStore
    from noisepy.seis.io.stores import RawDataStore

    inventory = inventory_of(folder)
    first, last = (time.datetime.replace(tzinfo=UTC) for time in (start, start + 86400))

    class DayFiles(RawDataStore):
        def get_timespans(self):
            return [DateTimeRange(first, last)]

        def get_channels(self, timespan):
            sites = (types.Station("XX", s.code, s.latitude, s.longitude, 0) for s in inventory[0])
            return [types.Channel(types.ChannelType("BHZ"), site) for site in sites]

        def read_data(self, timespan, chan):
            return types.ChannelData(read(folder, chan.station.name))

        def get_inventory(self, timespan, station):
            return inventory.select(station=station.name)

    choices = {"sampling_rate": 10.0, "cc_len": 3600, "step": 1800.0, "maxlag": 480, "ncomp": 1}
    settings = types.ConfigParameters(
        start_date=first, end_date=last, freqmin=0.02, freqmax=4.0, rm_resp="no", **choices
    )
    store = NumpyCCStore(str(folder / "noisepy"))
    cross_correlate(DayFiles(), settings, store, pair_filter=lambda a, b: a.station != b.station)
    assert len(store.get_station_pairs()) == 780


if __name__ == "__main__":
    run = {"yam": run_yam, "noisepy": run_noisepy}[sys.argv[1]]
    run(Path(sys.argv[2]), obspy.UTCDateTime(sys.argv[3]))
