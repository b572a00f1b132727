"""The command line."""

import subprocess
import sys

import numpy as np
import pytest

import pointproc as pp
from pointproc.cli import main

DECAY = """
import pointproc as pp
model = pp.Model("decay")
X, k = model.count("X", 30), model.parameter("k", 1)
model.reaction(X, 0, k, name="=decay")
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "decay.py").write_text(DECAY)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("suffix", ["csv", "parquet", "npz"])
def test_events_read_back_as_python_gives_them(command, suffix):
    status, out, err = command(f"run hawkes_network --t-end 25 --seed 1 --out events.{suffix}")
    expected = pp.simulate(pp.models.hawkes_network(), 25, seed=1).events
    assert (status, err) == (0, "")
    assert f"{len(expected):,}" in out
    events = pp.read_events(f"events.{suffix}")
    assert np.array_equal(events.time, expected.time)
    assert np.array_equal(events.member, expected.member)


def test_a_long_run_is_written_in_parts(command):
    _, out, _ = command("run hawkes_network --t-end 16000 --seed 1 --out events.parquet")
    parts = pp.models.hawkes_network().compile().stream(16000, seed=1)
    expected = np.concatenate([part.events.time for part in parts])
    assert len(expected) > 1_000_000
    assert np.array_equal(pp.read_events("events.parquet").time, expected)
    assert f"{len(expected):,}" in out
    assert f"{len(expected):,}" in command("run hawkes_network --t-end 16000 --seed 1")[1]


def test_states_of_an_ensemble_with_other_values(command):
    command("run decay.py --t-end 2 --runs 3 --points 5 --set k=0 --set X=7 --out states.npz")
    with np.load("states.npz") as file:
        assert file["run"].tolist() == [0] * 5 + [1] * 5 + [2] * 5
        assert file["time"].tolist() == [0, 0.5, 1, 1.5, 2] * 3
        assert set(file["X"]) == {7}


@pytest.mark.parametrize(
    "line", ["hawkes_network", "decay.py", "decay.py --runs 20", "hawkes_network --runs 20"]
)
def test_a_picture_is_drawn(command, line, tmp_path):
    assert command(f"run {line} --t-end 5 --plot a.png")[0] == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("file", ["networks/multistate.net", "dsmts/00001/00001-sbml-l3v1.xml"])
def test_model_files_run(command, data, file):
    status, out, _ = command(f"run {data / file} --t-end 1")
    assert (status, "finished" in out) == (0, True)


def test_explain(command):
    status, out, _ = command("explain decay.py --method NRM")
    assert (status, "Method: nrm" in out, "mass action" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run hawkes_netwerk --t-end 1", "Did you mean 'hawkes_network'"),
        ("run none.py --t-end 1", "no file none.py"),
        ("run decay.py", "--t-end"),
        ("run decay.py --t-end -1", "not a time"),
        ("run decay.py --t-end 1 --set j=1", "no parameter or state"),
        ("run decay.py --t-end 1 --set k=-1 --out kept.csv", "negative"),
        ("run decay.py --t-end 1 --out a.xls", "its extension must be"),
        ("run decay.py --t-end 1 --out kept.csv --plot no/a.png", "no folder"),
        ("run decay.py --t-end 1 --method branching", "These methods can"),
        ("run wrong.py --t-end 1", "line 6: TypeError"),
        ("run wrong.py --t-end 1", "sp.Piecewise"),
    ],
)
def test_a_failure_is_one_line_and_changes_no_file(command, line, message, tmp_path):
    (tmp_path / "wrong.py").write_text(DECAY + "model.jump('a', 1 if X > 1 else 0)")
    (tmp_path / "kept.csv").write_text("kept")
    status, out, err = command(line)
    assert (status != 0, out, err.count("\n")) == (True, "", 1)
    assert message in err
    assert {path.name for path in tmp_path.iterdir()} == {"decay.py", "wrong.py", "kept.csv"}
    assert (tmp_path / "kept.csv").read_text() == "kept"


def test_extras_are_imported_only_when_used():
    program = (
        "import sys; from pointproc.cli import main; main('run sir --t-end 1'.split()); "
        "extras = {'matplotlib', 'pandas', 'libsbml', 'xarray', 'distributed', 'tqdm', 'scipy'}; "
        "sys.exit(', '.join(extras & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)


def test_a_missing_extra_says_how_to_install_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert 'pip install ".[plot]"' in command("run sir --t-end 1 --plot a.png")[2]
