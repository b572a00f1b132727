"""Reads the plain tuples that pickles of release 0.1.0 hold in place of records."""

from typing import Any

import numpy as np

from .._engine import SUMMARY
from ..records import EnsembleRecord, Failure, Log, Record, Sparse, Status


def record_from_tuple(old: tuple[Any, ...]) -> Record:
    (status, t_end, _, *counters), *arrays, log, sparse, failure, memory = old
    named = (log and Log(*log), [Sparse(*state) for state in sparse], failure and Failure(*failure))
    return Record._make([Status(status), t_end, *map(int, counters), *arrays, *named, memory])


def ensemble_from_tuple(old: tuple[Any, ...]) -> EnsembleRecord:
    columns, counts, finals, rows, records = old
    summaries = np.asarray(np.rec.fromarrays(columns.reshape(-1, 7).T, SUMMARY), SUMMARY)
    by_run = {k: record_from_tuple(record) for k, record in records}
    return EnsembleRecord(summaries, counts, finals, rows, by_run)
