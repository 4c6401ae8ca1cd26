import numpy as np
import pytest
from scipy import signal, stats

import gmacs
import stock_by_hand as hand
from gmacs.analyses.advice.plans import thinned
from gmacs.analyses.advice.simulation_error import error_of_mean, error_of_quantile
from stocks import EXAMPLES


def test_it_is_the_sd_between_runs_with_other_seeds():
    plan = {"years": 2, "fishing": [0.3], "recruitment": {"method": "mean", "sd": 0.6}}
    runs = [hand.projected(plan, replicates=25, seed=seed) for seed in range(40)]
    means, errors = ([hand.course(run, "ssb", column=name)[1] for run in runs] for name in ("mean", "simulation_error"))
    assert np.mean(errors) == pytest.approx(np.std(means, ddof=1), rel=0.3)


def test_futures_of_one_draw_do_not_count_as_independent():
    of_draws = np.random.default_rng(1).standard_normal(40)
    found = error_of_mean(np.repeat(of_draws, 10), np.repeat(np.arange(40), 10))
    assert found == pytest.approx(of_draws.std(ddof=1) / np.sqrt(40))


def test_nor_do_the_draws_of_a_chain():
    chain = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(1).standard_normal(20_000))
    assert error_of_mean(chain, np.arange(20_000)) == pytest.approx(np.sqrt(1.8 / 0.2 / 20_000), rel=0.25)


def test_a_quantiles_error_is_that_of_theory():
    drawn = np.random.default_rng(1).standard_normal(20_000)
    wanted = np.sqrt(0.3 * 0.7 / 20_000) / stats.norm.pdf(stats.norm.ppf(0.3))
    assert error_of_quantile(drawn, 0.3) == pytest.approx(wanted, rel=0.3)


def test_thinning_takes_from_every_chain_and_from_all_along_them():
    kept = thinned(np.arange(4000)[:, None], 500).ravel()
    assert len(set(kept)) == 500
    assert min(np.bincount(kept % 4).min(), np.bincount(kept // 1000).min()) > 100


def test_no_abc_is_above_its_ofl():
    fit = gmacs.load(EXAMPLES / "king_crab").fit()
    runs = [
        gmacs.project(fit, years=1, fishing=[0], draws=3, replicates=1, p_star=0.5, seed=k, workers=1) for k in range(6)
    ]
    ofl = fit.reference_points["ofl"]
    medians = [run.table("ofl_draws")["ofl"].median() for run in runs]
    assert min(medians) < ofl < max(medians)
    assert [run.summary["abc"]["by_p_star"] for run in runs] == pytest.approx(np.minimum(medians, ofl))
