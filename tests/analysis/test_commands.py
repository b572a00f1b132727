"""`pointproc check` and `pointproc fit`."""

import gzip

import pandas as pd
import pytest

from pointproc.cli import main

MODEL = """
import pointproc as pp
model = pp.Model()
rate, mean = model.parameters(rate=1, mean=1)
model.jump("call", rate, marks=model.mark("size", pp.Normal(mean, 1)))
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    (tmp_path / "calls.py").write_text(MODEL)
    (tmp_path / "calls.csv").write_text("When;Size\n1;2\n2,5;4\n3;9\n4;5\n")

    def run(line):
        status = main(line.split())
        printed = capsys.readouterr()
        return status, " ".join((printed.out + printed.err).split())

    return run


def test_fit_prints_estimates_with_their_errors(command):
    status, text = command(
        "fit calls.py calls.csv --time When --mark size --t-end 8 --marks --free rate mean"
    )
    assert status == 0
    assert "4 events from t = 0 to 8." in text
    assert "rate 0.5 0.25 mean 5 0.5" in text


def test_fit_takes_bounds_and_says_where_observation_ends(command):
    status, text = command("fit calls.py calls.csv --time 0 --free rate --bounds rate=2,")
    assert status == 0
    assert "to 4 (the last event; see --t-end)" in text
    assert "rate 2 nan" in text


@pytest.mark.parametrize(
    "source", ["calls.csv.gz --delimiter ; --header", "calls.xlsx --sheet calls"]
)
def test_fit_reads_a_date_beside_a_time(command, tmp_path, source):
    frame = pd.DataFrame({"Day": ["01/02/2024", "02/02/2024"], "At": ["23:00", "04:00"]})
    (tmp_path / "calls.csv.gz").write_bytes(gzip.compress(frame.to_csv(sep=";").encode()))
    frame.to_excel(tmp_path / "calls.xlsx", sheet_name="calls")
    line = f"fit calls.py {source} --time Day --time At --unit h --origin 2024-02-01T20:00"
    assert "Pass --date-format as for" in command(f"{line} --free rate")[1]
    status, text = command(f"{line} --free rate --date-format %d/%m/%Y")
    assert status == 0
    assert "2 events from t = 0 to 8 " in text


def test_the_cure_in_a_warning_is_an_option(command, tmp_path):
    (tmp_path / "trials.csv").write_text("trial,time\n1,101\n1,104\n2,102\n")
    line = "fit calls.py trials.csv --free rate --origin 100"
    assert "superposed. Choose one, as with --run 1, or read it with --member" in command(line)[1]
    status, text = command(f"{line} --run 1")
    assert (status, "warning" in text) == (0, False)
    assert "2 events from t = 0 to 4 " in text


def test_check_reads_what_run_writes(command, tmp_path):
    assert command("run hawkes_network --t-end 20 --seed 1 --out spikes.csv")[0] == 0
    status, text = command("check hawkes_network spikes.csv --t-end 20 --plot qq.png")
    assert status == 0
    assert "the rescaled gaps are exponential p = 0." in text
    assert "of 90 members" in text
    assert (tmp_path / "qq.png").exists()
    assert "e-" in command("check hawkes_network spikes.csv --set mu=2")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit calls.py calls.csv --time When --free rte", "Did you mean 'rate'?"),
        ("fit calls.py calls.csv --time When --free rate --bounds rate=1", "NAME=LOW,HIGH"),
        ("check calls.py calls.csv --time When --t-end 2", "events after t_end"),
        ("check calls.py calls.csv --time When --t-start 9", "no events after t = 9"),
        ("check calls.py missing.csv", "missing.csv"),
    ],
)
def test_a_failure_is_one_message(command, line, message):
    status, text = command(line)
    assert status != 0
    assert message in text


def test_fit_and_check_take_all_trials(command, tmp_path):
    (tmp_path / "trials.csv").write_text("trial,time\n1,1\n1,4\n3,2\n")
    line = "calls.py trials.csv --trial trial --t-end 5"
    assert "--trials with all from 1 to 3" in command(f"fit {line} --free rate")[1]
    status, text = command(f"fit {line} --trials 1,2,3 --free rate --l1 rate=5 --plot fit.png")
    assert (status, "warning" in text) == (0, False)
    assert "3 events in 3 trials from t = 0 to 5. parameter estimate stderr rate 0.15 " in text
    assert (tmp_path / "fit.png").exists()
    assert "The model expects 15.0." in command(f"check {line} --trials 1,2,3")[1]


def test_fit_takes_counts(command, tmp_path):
    report = 'model.report("seen", pp.Poisson(rate))'
    (tmp_path / "counts.py").write_text(MODEL + report)
    (tmp_path / "counts.csv").write_text(
        "Day,N\n" + "".join(f"{k},{k % 5}\n" for k in range(1, 21))
    )
    line = (
        "fit counts.py counts.csv --time Day --report seen=N --free rate --seed 1 --particles 200"
    )
    status, text = command(line)
    assert status == 0
    assert "Reports at 20 times from t = 1 to 20, after a start at 0. Seed 1." in text
    assert float(text.split("stderr rate ")[1].split()[0]) == pytest.approx(2, abs=0.05)
    assert "--t-end is for events" in command(f"{line} --t-end 3")[1]


def test_fit_warns_of_calendar_times(command, tmp_path):
    (tmp_path / "years.csv").write_text("time\n" + "\n".join(map(str, range(2001, 2021))))
    assert "in --t-start, even" in command("fit calls.py years.csv --free rate")[1]
    assert "warning" not in command("fit calls.py years.csv --free rate --t-start 2000")[1]
