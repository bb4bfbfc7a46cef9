import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime.cruise._config import read_cruise
from seatime.errors import InputError

HEAD = 'name = "A"\ndata = ["."]\n'
ARRAY = '[[array]]\nname = "{}"\nstations = ["A", "B", "C"]\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEAD + 'inventroy = "x"', 'line 3: unknown key "inventroy". Did you mean "inventory"?'),
        ('name = "A"\n\ndate = ["."]', 'line 3: unknown key "date". Did you mean "data"?'),
        (
            HEAD + ARRAY.format("a") + ARRAY.format("b") + "window = 5",
            'line 9: unknown key "window". Did you mean "window_s"?',
        ),
        (HEAD + "[[arrays]]", 'line 3: unknown key "arrays". Did you mean "array"?'),
        (HEAD + '[quality]\nclock = "."', 'line 4: "clock" is not a key of [quality]. Move it'),
        (
            HEAD + "deglitch = true",
            'line 3: unknown key "deglitch" here. It belongs under [quality]',
        ),
        (HEAD + '[correct]\nformat = "sac"', "line 4: correct.format: expected 'same'"),
        (
            HEAD + ARRAY.format("a") + "bands_hz = [[5, 1]]",
            "line 6: array.bands_hz: it is 5 to 1; it must rise",
        ),
        (
            HEAD + "[noise]\nvelocity_m_s = 1\ndispersion = '.'",
            "line 3: noise: give either velocity_m_s or",
        ),
        (HEAD + 'catalog = "events.csv"', "line 3: catalog: there is no "),
        (HEAD + ARRAY.format("a") + "bands_hz = [1, 5]", "a list of pairs, such as [[1, 5]]"),
        (
            HEAD + '[[array]]\nname = "a"\nstations = []',
            "line 5: array.stations: give 1 or more",
        ),
        (HEAD + "version = 2", "line 3: version: this seatime reads version 1, not 2"),
        ('data = ["."]', 'the key "name" is needed'),
        ('name = "A"\ndata = ["C:\\data"]', "Write paths with / or in single quotes"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_its_remedy(tmp_path, text, expected):
    (tmp_path / "cruise.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        read_cruise(tmp_path / "cruise.toml")
    assert expected in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_count_from_the_file_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "raw").mkdir()
    (tmp_path / "cruise.toml").write_bytes('name = "Réunion"\r\ndata = "raw"\r\n'.encode(encoding))
    cruise = read_cruise(tmp_path / "cruise.toml")
    assert (cruise.name, cruise.data) == ("Réunion", (tmp_path / "raw",))


KEYS = [
    "[noise]",
    "[[array]]",
    "[quality]",
    "[floats]",
    "array =",
    "stations =",
    "band_hz =",
    "x.y =",
]
VALUES = ["", "1", '"a"', "[]", "[1]", "[[1, 2], 3]", "{a = 1}", "[{name = 1}]", "nan", '"\\u0000"']


@given(st.lists(st.tuples(st.sampled_from(KEYS), st.sampled_from(VALUES)), max_size=4))
def test_any_file_is_read_or_refused_by_name(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text(HEAD + "\n".join(k if k[0] == "[" else f"{k} {v}" for k, v in lines))
    try:
        assert read_cruise(path).name == "A"
    except InputError as error:
        assert str(error).startswith(str(path))
