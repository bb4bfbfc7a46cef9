"""A table that was cut off after its header is an error, not an empty result."""

import pytest

from seatime.bearing import read_shots
from seatime.drift import read_picks
from seatime.earth import read_catalog, read_stations
from seatime.errors import InputError


@pytest.mark.parametrize(
    "read, header",
    [
        (read_stations, "station,latitude,longitude"),
        (read_catalog, "time,latitude,longitude,depth,mag"),
        (read_picks, "event_time,pick_time,qc_s"),
        (read_shots, "name,latitude,longitude,time"),
    ],
)
def test_a_header_alone_is_refused(tmp_path, read, header):
    (tmp_path / "t.csv").write_text(header + "\n\n")
    with pytest.raises(InputError, match=r"t\.csv: the table has a header but no rows"):
        read(tmp_path / "t.csv")
