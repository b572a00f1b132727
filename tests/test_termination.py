"""SIGTERM leaves no part of a file behind."""

import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="has no SIGTERM to catch")

PROGRAM = """
import os, signal, sys
from pointproc.cli import main
from pointproc.formats.writers import EventWriter

def write_and_terminate(*arguments, write=EventWriter.write, **options):
    write(*arguments, **options)
    os.kill(os.getpid(), signal.SIGTERM)

EventWriter.write = write_and_terminate
"""


def terminated(program, path):
    path.write_text("earlier")
    command = [sys.executable, "-c", PROGRAM + program, path]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "earlier"
    return ended


def test_the_command_clears_up_where_files_must_have_names(tmp_path):
    program = (
        "vars(os).pop('O_TMPFILE', None)\n"
        "sys.exit(main(['run', 'sir', '--t-end', '9', '--seed', '7', '--out', sys.argv[1]]))"
    )
    ended = terminated(program, tmp_path / "events.csv")
    assert ended.returncode == 143
    assert "terminated" in ended.stderr
    assert "--seed 7" in ended.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs files without a name")
def test_a_program_without_a_handler_leaves_nothing(tmp_path):
    program = (
        "import pointproc as pp\n"
        "with EventWriter(sys.argv[1], ['event']) as writer: writer.write(pp.Events([1.0]))"
    )
    assert terminated(program, tmp_path / "events.npz").returncode == -signal.SIGTERM
