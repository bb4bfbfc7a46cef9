import shutil
import tomllib

from tests.support import run, run_json, write_sheet


def test_a_folder_as_a_user_has_it_gives_a_cruise_file_that_plans(reference, tmp_path):
    shutil.copytree(reference / "infrasound", tmp_path / "land/array")
    shutil.copytree(reference / "mermaid-raw/complete", tmp_path / "floats")
    shutil.copy(reference / "pilab/XS.S11D.LH.2016.12.11.mseed", tmp_path / "day one")
    shutil.copy(reference / "pilab/XS.S11_decimated.station.xml", tmp_path / "meta.xml")
    shutil.copy(reference / "hydromomar/catalog.csv", tmp_path / "a.csv")
    shutil.copy(reference / "cape-leeuwin/stations.csv", tmp_path / "b.csv")
    write_sheet(tmp_path / "c.csv", "S11D,2016-03-07,,NA", "S99,2016-03-07,2017-03-18,2.5")
    (tmp_path / "meals.csv").write_text("day,soup\nMonday,leek\n")
    made = run_json("init", tmp_path)
    text = (tmp_path / "cruise.toml").read_text()
    cruise = tomllib.loads(text)
    assert (cruise["data"], cruise["inventory"]) == (["land", "day one"], ["meta.xml"])
    assert (cruise["catalog"], cruise["stations"], cruise["clock"]) == ("a.csv", "b.csv", ["c.csv"])
    assert cruise["floats"] == {"raw": "floats"}
    assert '# stations = ["BRP1", "BRP2", "BRP3", "BRP4"]' in text

    before = sorted(tmp_path.rglob("*"))
    plan = run_json("process", made["file"], "--dry-run", "--out", tmp_path / "out")
    assert sorted(tmp_path.rglob("*")) == before
    runs = {step["step"]: step["runs"] for step in plan["steps"]}
    assert (runs["teleseismic"], runs["ppsd"], runs["noise"]) == (True, True, False)
    missing = "\n".join(plan["missing"])
    assert "S11D: its skew was lost. P waves will be tried." in missing
    assert "S99: it has a clock, but no data." in missing
    assert "YJ.BRP1..EDF" in missing


def test_earlier_results_are_not_taken_for_data_and_a_cruise_file_is_kept(small):
    folder, original = small.parent, small.read_text()
    run_json("correct", folder / "raw", "--clock", folder / "skews.csv", "--out", folder / "done")
    assert "--file" in run_json("init", folder, status=2)["error"]
    assert small.read_text() == original
    run_json("init", folder, "--file", folder / "other/new.toml")
    assert tomllib.loads((folder / "other/new.toml").read_text())["data"] == ["../raw"]


def test_a_sheet_that_cannot_be_read_is_named(small):
    write_sheet(small.parent / "skews.csv", "A,03/04/2019,05/06/2019,0.5")
    result = run("init", small.parent, "--file", small.parent / "new.toml")
    assert result.exit_code == 0
    assert "skews.csv" in result.stderr
    assert "# Left out: " in (small.parent / "new.toml").read_text()


def test_a_check_on_deck_does_not_pass_for_the_one_after_recovery(small):
    write_sheet(small.parent / "skews.csv", "A,2021-01-01T00:00,2021-01-01T02:00,0.001")
    plan = run_json("process", small, "--dry-run")
    assert any(text.startswith("A: its skew was lost") for text in plan["missing"])
