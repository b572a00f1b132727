"""Work in a process of its own, so that a hang or a crash is a failure and the round goes on."""

import multiprocessing
import os
import signal
import traceback

PATIENCE = float(os.environ.get("POINTPROC_PATIENCE", "30"))
"""The seconds of CPU after which a step counts as stuck."""
LONGEST_SILENCE = 900
"""The seconds after which one does that waits and uses no CPU."""


class Died(Exception):
    """Its arguments are the cause, and the last note."""


def _serve(work, pipe, patience):
    def note(text):
        pipe.send(("note", text))

    def allow(steps=1):
        signal.setitimer(signal.ITIMER_PROF, steps * patience)

    # The default action ends the process, even in a loop that looks for no signal.
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    allow()
    try:
        pipe.send(("result", work(note, allow)))
    except Exception as error:
        error.add_note(traceback.format_exc())
        pipe.send(("error", error))


def isolated(work, patience=PATIENCE):
    """The result of `work(note, allow)`.

    `note(text)` says what it is about to do, and `allow(steps)` gives it that much patience anew.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child, last = context.Process(target=_serve, args=(work, sender, patience)), ""
    child.start()
    sender.close()
    try:
        while receiver.poll(LONGEST_SILENCE + patience):
            kind, value = receiver.recv()
            if kind == "result":
                return value
            if kind == "error":
                raise value
            last = value
        raise Died("stuck: it waits for ever", last)
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGPROF:
            raise Died(f"stuck: a step took over {patience:g} s of CPU", last) from None
        raise Died(f"crash: the exit code is {child.exitcode}", last) from None
    finally:
        child.kill()
        child.join()
        receiver.close()
