"""A known table, written in random layouts, gives the right values or a message that says why."""

import csv
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seatime.clock import read_clocks
from seatime.earth import read_catalog, read_stations
from seatime.errors import InputError, collected_warnings

MOMENTS = [datetime(2015, 8, 17, 8, 5, 9), datetime(2015, 8, 19, 23, 50, 1)]
ANGLES = [(-27.71, 65.92), (0.51, -0.255)]


class Sheet:
    """Columns of (group, header, cells). A trap is a word that a message must then hold."""

    def __init__(self, random):
        self.random, self.blocks, self.titles, self.traps = random, [], [], []
        self.dates = random.choice(["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%m/%d/%Y"])

    def add(self, group, *columns):
        self.blocks.append([(group, name, [*map(str, cells)]) for name, cells in columns])

    def angle(self, group, values, sides):
        sizes, named = [abs(v) for v in values], [sides[v < 0] for v in values]
        degrees, minutes = [int(v) for v in sizes], [round(v % 1 * 60, 4) for v in sizes]
        side = (self.random.choice(["/".join(sides), "hemisphere"]), named)
        whole = [("deg", degrees), ("min", map(int, minutes))]
        forms = [
            [("", values)],
            [("", sizes), side],
            [("deg", degrees), ("min", minutes), side],
            [*whole, ("sec", [round(m % 1 * 60, 2) for m in minutes]), side],
            [("", map("{}°{}'{}".format, degrees, minutes, named))],
            [("(ddmm.mm)", map("{}{:05.2f}".format, degrees, minutes)), side],
        ]
        self.add(group, *self.random.choice(forms))

    def time(self, group, values, zone_h):
        def column(name, form):
            return name, [f"{value + timedelta(hours=zone_h):{form}}" for value in values]

        date = column("date", self.dates)
        days = [
            [date],
            [column("year", "%Y"), column("month", "%m"), column("day", "%d")],
            [column("year", "%Y"), column("day of year", "%j")],
        ]
        clocks = [
            [column("time", self.random.choice(["%H:%M:%S", "%H%M%S", "%I:%M:%S %p"]))],
            [column("hour", "%H"), column("minute", "%M"), column("second", "%S")],
            [column("time", "%H:%M"), column("sec", "%S")],
        ]
        parts = self.random.choice(days) + self.random.choice(clocks)
        parts = self.random.choice([parts, parts, [column("time", "%Y-%m-%d %H:%M:%S")]])
        way = self.random.choice(["column", "header", "title"]) if zone_h else None
        if way == "column":
            parts.append(("time zone", [f"UTC{zone_h:+}"] * len(values)))
        elif way == "header":
            parts[-1] = f"{parts[-1][0]} (UTC{zone_h:+})", parts[-1][1]
        elif way == "title":
            self.titles.append(f"Times are in UTC{zone_h:+}")
            self.traps.append("--time-zone")
        self.add(group, *parts)

    def skew(self, values, checks):
        paces = ["fast" if value > 0 else "slow" for value in values]
        forms = [
            [("(s)", values)],
            [("GPS-OBS (ms)", [round(-1000 * value) for value in values])],
            [("(s)", map(abs, values)), ("fast/slow", paces)],
            [("", map("{} s {}".format, map(abs, values), paces))],
            [("", [f"{'-' * (v < 0)}00:00:{abs(v):06.3f}" for v in values])],
            [("", [round(1000 * value) for value in values]), ("unit", ["ms"] * len(values))],
            None,
        ]
        if form := self.random.choice(forms):
            self.add("Skew", *form)
        else:
            shown = [f"{at + timedelta(seconds=v)}Z" for at, v in zip(checks, values, strict=True)]
            self.add("Instrument", ("time", shown))

    def check(self, path, reader, expected):
        choose = self.random.choice
        self.add("Comment", ("", ["calm sea, slow winch", "flooded"]))
        self.random.shuffle(self.blocks)
        columns = [(at, *one) for block in self.blocks for at, one in enumerate(block)]
        heads = choose(
            [
                [[f"{group} {name}".strip() for _, group, name, _ in columns]],
                [[group * (not at) for at, group, _, _ in columns], [c[2] for c in columns]],
            ]
        )
        case = choose([str, str.lower, str.upper])
        rows = [[title] for title in [*choose([[], ["Cruise 7"]]), *self.titles]]
        rows += [[*map(case, head)] for head in heads] + [
            *zip(*(c[3] for c in columns), strict=True)
        ]
        with path.open("w", newline="", encoding=choose(["utf-8", "utf-16", "cp1252"])) as file:
            csv.writer(file, delimiter=choose(",;\t")).writerows(rows)
        with collected_warnings(lambda _: None) as messages:
            try:
                found = reader(path)
            except InputError as error:
                messages.append(str(error))
        if self.traps:
            assert all(trap in " ".join(messages) for trap in self.traps)
        else:
            assert not messages
            assert found == pytest.approx(expected, abs=1e-6)


def seconds(moment):
    return moment.replace(tzinfo=UTC).timestamp()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "table.csv"


SEEDS = st.randoms(use_true_random=True)
ZONES = st.sampled_from([0, 0, 8, -3])


@settings(max_examples=150)
@given(random=SEEDS, zone_h=ZONES)
def test_a_catalog(path, random, zone_h):
    sheet = Sheet(random)
    sheet.time(random.choice(["Origin", "Event"]), MOMENTS, zone_h)
    sheet.angle("Latitude", [place[0] for place in ANGLES], "NS")
    sheet.angle("Lon", [place[1] for place in ANGLES], "EW")
    sheet.add("Depth", random.choice([("(km)", [10, 196]), ("(m)", [10000, 196000])]))
    sheet.add("Mag", ("", [6, 7]))

    def read(path):
        return [v for e in read_catalog(path) for v in (e.time_ns / 1e9, *e.position, e.depth_km)]

    rows = zip(MOMENTS, ANGLES, (10, 196), strict=True)
    sheet.check(path, read, [v for at, place, km in rows for v in (seconds(at), *place, km)])


@settings(max_examples=100)
@given(random=SEEDS)
def test_stations(path, random):
    sheet = Sheet(random)
    sheet.add("Station", ("", "AB"))
    sheet.angle("Lat", [place[0] for place in ANGLES], "NS")
    sheet.angle("Longitude", [place[1] for place in ANGLES], "EW")
    group, depths = random.choice([("Depth", [4250, 900]), ("Elevation", [-4250, -900])])
    sheet.add(group, ("(m)", depths))

    def read(path):
        return [v for one in read_stations(path).values() for v in (*one.position, one.depth_m)]

    sheet.check(path, read, [*ANGLES[0], 4250, *ANGLES[1], 900])


@settings(max_examples=150)
@given(random=SEEDS, zone_h=ZONES)
def test_a_skew_sheet(path, random, zone_h):
    sheet, skews = Sheet(random), [0.25, -2.125]
    checks = [moment + timedelta(days=370) for moment in MOMENTS]
    sheet.add("Station", ("", "AB"))
    sheet.time("Sync", MOMENTS, zone_h)
    sheet.time("Check", checks, zone_h)
    sheet.skew(skews, checks)

    def read(path):
        knots = [knot for clock in read_clocks(path) for knot in clock.knots]
        return [v for k in knots for v in (k.instrument_ns / 1e9 - k.skew_s, k.skew_s)]

    rows = zip(MOMENTS, checks, skews, strict=True)
    sheet.check(path, read, [v for a, b, s in rows for v in (seconds(a), 0, seconds(b), s)])
