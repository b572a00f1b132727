"""What the tests of tables of rates share. A row is a rate, the end of the run and the mean."""

import pytest
from support import assert_poisson

import pointproc as pp


def of_rate(rate, **options):
    m = pp.Model()
    m.jump("n", rate, **options)
    return m


def cases(table, build=of_rate):
    """Runs a test for each row, under each method that takes the model of its first entry."""
    pairs = [(name, method) for name in table for method in pp.methods(build(table[name][0]))]
    return pytest.mark.parametrize(("name", "method"), pairs)


def assert_counts(row, method, runs):
    rate, t_end, mean = row
    ensemble = of_rate(rate).compile(method).ensemble(t_end, runs=runs, seed=1)
    assert_poisson(ensemble.counts["n"], mean)


def assert_compensator(row, tolerance):
    rate, t_end, mean = row
    m = of_rate(rate)
    events = pp.simulate(m, t_end, seed=1).events
    assert pp.compensator(m, events, "n", [t_end]) == pytest.approx([mean], abs=tolerance)
