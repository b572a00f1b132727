"""The progress bar."""

import io
import os
import signal
import sys

import pytest
from samples import births

from pointproc.simulation import progress


class Screen(io.StringIO):
    """Ends the work as Ctrl-C does, once it has shown a bar or been found to be a pipe."""

    def __init__(self, is_terminal):
        super().__init__()
        self.is_terminal = is_terminal

    def isatty(self):
        if not self.is_terminal:
            os.kill(os.getpid(), signal.SIGINT)
        return self.is_terminal

    def flush(self):
        if self.getvalue().count("%") == 2 and self.is_terminal:
            self.is_terminal = False
            os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize(("call", "label"), [("run", "t = "), ("ensemble", "0/1,000 runs")])
@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_shows_a_bar_in_a_terminal_alone(call, label, is_terminal, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_UNTIL_SHOWN", 0.01)
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_terminal))
    with pytest.raises(KeyboardInterrupt):
        getattr(births().compile(), call)(1e15, keep_events=False)
    assert label in screen.getvalue() if is_terminal else screen.getvalue() == ""


@pytest.mark.parametrize("wanted", [None, False, True])
def test_short_work_shows_a_bar_if_asked(wanted, capsys):
    sim = births().compile()
    sim.run(1, progress=wanted)
    sim.ensemble(1, runs=3, progress=wanted)
    assert len(list(sim.stream(1, chunk_events=5, seed=1, progress=wanted))) > 1
    shown = capsys.readouterr().err
    assert [line.count("100%") > 0 for line in shown.split("\n")[:-1]] == [True] * 3 * bool(wanted)
