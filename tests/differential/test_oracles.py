"""Random rates of time and random flows agree with references that share no code with pointproc.

`POINTPROC_RATES=first:last` and `POINTPROC_FLOWS=first:last` choose the seeds, for a long round.
A failure prints a program that shows it. A model whose reference is ill-conditioned is skipped,
and `-rs` counts those by their reason.
"""

import os

import pytest
from differential import random_flows, random_rates
from differential.oracles import report
from differential.references import IllConditioned


def seeds(variable, default):
    return range(*map(int, os.environ.get(variable, default).split(":")))


def check(draw, seed):
    try:
        program = report(draw, seed)
    except IllConditioned as reason:
        pytest.skip(str(reason))
    if program:
        pytest.fail(program, pytrace=False)


@pytest.mark.parametrize("seed", seeds("POINTPROC_RATES", "0:18"))
def test_a_rate_of_time_has_the_law_of_its_integral(seed):
    check(random_rates.draw, seed)


@pytest.mark.parametrize("seed", seeds("POINTPROC_FLOWS", "0:34"))
def test_a_flow_and_what_reads_it_follow_the_reference(seed):
    check(random_flows.draw, seed)
