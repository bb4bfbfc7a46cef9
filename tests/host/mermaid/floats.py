"""Raw files of a made-up float, whose true clock and way are known."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

T0 = int(datetime(2021, 6, 1, tzinfo=UTC).timestamp())
DAY = 86400
RATE_HZ = 40.01436
DRIFT = 2e-6
NORTH, EAST = 0.01 / DAY, 0.02 / DAY  # degrees a second
SAMPLES = np.arange(640, dtype=np.int32) * 1000 - 70_000


def stamp(seconds, form="%Y-%m-%dT%H:%M:%S.%f"):
    return datetime.fromtimestamp(seconds, UTC).strftime(form)


def block(info, samples=SAMPLES, stages=-1):
    form = f"ENDIANNESS=LITTLE BYTES_PER_SAMPLE=4 STAGES={stages} NORMALIZED=YES"
    head = f"<EVENT>\n\r\t<INFO {info} />\n\r\t<FORMAT {form} LENGTH={len(samples)} />\n\r\t"
    data = np.asarray(samples, "<i4").tobytes()
    return head.encode() + b"<DATA>\n\r" + data + b"\n\r\t</DATA>\n\r</EVENT>\n\r"


@dataclass
class Dive:
    """Two fixes, five days at 1500 m, and two more fixes."""

    start: int = T0
    longitude: float = -170.0
    number: int = 1
    rate_hz: float = RATE_HZ
    clock_hz: dict = field(default_factory=dict)  # by fix, where it is not the usual
    skews_s: dict = field(default_factory=dict)
    blocks: list = field(default_factory=list)

    @property
    def fix_times(self):
        return [self.start + s for s in (0, 1200, 5 * DAY, 5 * DAY + 1200)]

    def place(self, time):
        east = self.longitude + EAST * (time - T0)
        return -15 + NORTH * (time - T0), (east + 180) % 360 - 180

    def reads(self, time):
        return time + DRIFT * (time - self.fix_times[1])

    def detection(self, time, stages=-1, samples=SAMPLES):
        rate_hz = self.rate_hz / (1 if stages < 0 else 2 ** (6 - stages))
        date = stamp(self.reads(time) + 100 / rate_hz)
        info = f"DATE={date} PRESSURE=1510.00 CRITERION=0.02 SNR=2.5 TRIG=100 DETRIG=300"
        return block(info, samples, stages)

    def request(self, time, offset=9_000_000):
        name = stamp(self.reads(time) - offset / self.rate_hz, "%Y-%m-%dT%H_%M_%S.%f")
        return block(f"DATE={stamp(time)[:19]} FNAME={name}\tSMP_OFFSET={offset} TRUE_FS=40.0139")

    def write(self, folder, prefix="0050", log=True):
        head = f"<ENVIRONMENT>\n\r\t<DIVE ID={self.number} EVENTS=1 />\n\r"
        lines = [(self.start - 60, f"[MAIN  ,111]board 452.020-P-{prefix}")]
        times = self.fix_times
        for index, time in enumerate(times):
            skew_s = self.skews_s.get(index, DRIFT * (time - times[max(index - 1, 0)]))
            whole, micro = divmod(round(-skew_s * 1e6), 10**6)
            hz = self.clock_hz.get(index, 3686330)
            parts = [(value < 0, *divmod(abs(value) * 60, 60)) for value in self.place(time)]
            lat, lon = (f"{'+-'[minus]}{d:.0f}{m:07.4f}" for minus, d, m in parts)
            head += f"\t<GPSINFO DATE={stamp(time)[:19]} LAT={lat} LON={lon} />\n\r"
            head += f"\t<DRIFT SEC={whole} USEC={micro} />\n\r\t<CLOCK Hz={hz} />\n\r"
            text = ", ".join(
                f"{sides[minus]}{d:.0f}deg{m:06.3f}mn"
                for sides, (minus, d, m) in zip(("NS", "EW"), parts, strict=True)
            )
            lines += [
                (time, f"[MRMAID,645]$GPSACK:+0,+0,+0,+0,+0,{whole:+d},{micro:+d};"),
                (time + 9, f"[MRMAID,650]$GPSOFF:{hz};"),
                (time + 11, f"[SURF  ,394]{text}"),
            ]
        depths = {1800: 5, 3000: 100, 40_000: 1500, 4 * DAY: 1500, 5 * DAY - 3000: 100}
        for second, metres in depths.items():
            lines.append((self.start + second, f"[PRESS , 81]P{metres * 100:+7d}mbar,T-10612mdegC"))
        head += f"\t<TRUE_SAMPLE_FREQ FS_Hz={self.rate_hz} />\n\r</ENVIRONMENT>\r\n<PARAMETERS>\n\r"
        head += "\t<CDF24 EDGES_CORRECTION=1 NORMALIZED=1 SCALES=5 />\n\r</PARAMETERS>"
        folder.mkdir(exist_ok=True)
        mer = folder / f"{prefix}_{times[2]:08X}.MER"
        mer.write_bytes(head.encode() + b"".join(self.blocks))
        if log:
            text = "".join(f"{time}:{line}\r" for time, line in sorted(lines))
            (folder / f"{prefix}_{self.start:08X}.LOG").write_bytes(text.encode())
        return mer
