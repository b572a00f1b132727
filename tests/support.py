"""What the statistical tests share.

Each check allows 4.5 standard errors, or a p-value of 1e-5, so that a suite of some thousand
checks passes on a correct simulator under any seeds.
"""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import pointproc as pp
from pointproc.analysis.objective import Likelihood
from pointproc.analysis.replay import Replay

Z = 4.5
LEAST_P = 1e-5


def under_every_method(build, **options):
    """Runs a test for each exact method that takes `build()`; its argument `sim` is compiled."""

    def decorate(test):
        @pytest.mark.parametrize("method", pp.methods(build()))
        def each(method):
            test(build().compile(method, **options))

        each.__doc__ = test.__doc__
        return each

    return decorate


def gradient_of(model, events, t_end, free):
    """The gradient that `pp.fit` starts from, by the name of each free parameter."""
    likelihood = Likelihood(Replay(model, events, 0, None, free=free), t_end, free)
    return likelihood.named(likelihood.at(likelihood.start()).gradient)


def peak_memory(program):
    """The most bytes that a new process holds while it runs a program with `pp`."""
    if sys.platform != "linux":
        pytest.skip("reads the peak memory from Linux's /proc")
    # `ru_maxrss` would start from the peak of this process.
    script = f"import pointproc as pp\n{program}\nprint(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script], text=True)
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def assert_mean(samples, expected):
    """The mean along the first axis, against the samples' own standard error."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    gap = np.abs(samples.mean(axis=0) - expected)
    assert np.all(gap <= Z * error + 1e-12), (samples.mean(axis=0), expected, error)


def assert_variance(samples, expected):
    samples = np.asarray(samples, dtype=float)
    n = len(samples)
    assert_mean((samples - samples.mean(axis=0)) ** 2 * n / (n - 1), expected)


def assert_frequencies(samples, probabilities):
    """Whole numbers from 0 against their probabilities, by chi-square with rare values pooled."""
    expected = len(samples) * np.asarray(probabilities, dtype=float)
    common = np.flatnonzero(expected >= 20)
    observed = np.bincount(samples, minlength=len(expected))[common]
    rest, expected_rest = len(samples) - observed.sum(), len(samples) - expected[common].sum()
    statistic = ((observed - expected[common]) ** 2 / expected[common]).sum()
    assert stats.chi2.sf(statistic, len(common)) > LEAST_P, (observed, expected[common])
    assert rest <= stats.poisson.isf(LEAST_P, max(expected_rest, 1e-9)), (rest, expected_rest)


def assert_poisson(samples, mean):
    assert_mean(samples, mean)
    assert_variance(samples, mean)
    assert_frequencies(samples, stats.poisson.pmf(np.arange(int(2 * mean) + 50), mean))


def assert_law(samples, cdf):
    """Continuous samples against their distribution function, by Kolmogorov-Smirnov."""
    assert stats.kstest(samples, cdf).pvalue > LEAST_P


def assert_same_mean(first, second):
    first, second = (np.asarray(samples, dtype=float) for samples in (first, second))
    error = np.sqrt(sum(x.var(axis=0, ddof=1) / len(x) for x in (first, second)))
    means = first.mean(axis=0), second.mean(axis=0)
    assert np.all(np.abs(means[0] - means[1]) <= Z * error + 1e-12), (*means, error)
