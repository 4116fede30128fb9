"""One-sided confidence limits, held to scipy and to draws whose true mean is known."""

import numpy as np
import pytest
from scipy import stats

from reports.summary.declaration import Better
from reports.verdicts import confidence

DRAWS = 2000
MORE = Better.MORE


@pytest.mark.parametrize("hits", [0, 17, 20])
def test_runs_that_agree_are_as_sure_as_their_packets_and_no_surer(hits):
    exact = stats.binomtest(5 * hits, 100).proportion_ci(0.9)
    assert confidence.of_share([hits / 20] * 5, [20] * 5, MORE) == pytest.approx((exact.low, exact.high))


def test_a_run_of_few_packets_weighs_on_the_mean_of_shares():
    even, uneven = (confidence.of_share([1.0] * 3, counts, MORE)[0] for counts in ([100] * 3, [2, 149, 149]))
    assert uneven < 0.85 < 0.98 < even


@pytest.mark.parametrize("runs", [3, 5, 20])
@pytest.mark.parametrize(
    "truth", [stats.norm(5), stats.gamma(2), stats.lognorm(0.5)], ids=lambda d: d.dist.name
)
def test_neither_limit_of_a_mean_leaves_the_truth_out_over_once_in_twenty(truth, runs):
    limits = np.array(
        [confidence.of_mean(own.tolist(), Better.LESS) for own in truth.rvs((DRAWS, runs), random_state=1)]
    )
    # For a normal truth the lower limit is exact, so the draws' own error shows.
    assert (limits[:, 0] > truth.mean()).mean() <= 0.06
    assert (limits[:, 1] < truth.mean()).mean() <= 0.05


@pytest.mark.parametrize(("packets", "share"), [(10, 0.9), (50, 0.99), (1000, 0.9), (1000, 0.999)])
@pytest.mark.parametrize("bursts", [20, 1e9])
def test_nor_does_one_of_a_share_whose_packets_are_lost_alone_or_in_bursts(packets, share, bursts):
    rng = np.random.default_rng(1)
    chances = 1 - rng.gamma(bursts / 10, (1 - share) * 10 / bursts, (DRAWS, 5))
    limits = np.array(
        [
            confidence.of_share((own / packets).tolist(), [packets] * 5, MORE)
            for own in rng.binomial(packets, chances.clip(0))
        ]
    )
    assert (limits[:, 0] > share).mean() <= 0.05
    assert (limits[:, 1] < share).mean() <= 0.05


def test_a_truth_well_inside_is_shown_in_five_runs():
    draws = np.random.default_rng(1).binomial(200, 0.97, (DRAWS, 5)) / 200
    assert np.mean([confidence.of_share(own.tolist(), [200] * 5, MORE)[0] > 0.9 for own in draws]) > 0.95
