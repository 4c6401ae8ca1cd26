import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gmacs
from gmacs import figures
from gmacs.analyses.diagnostics import profile_points
from gmacs.estimation.settings import Settings
from gmacs.results.tables import Z_95
from linear_stock import ERROR_VARIANCE, linear_stock, log_indices
from models import bare, fished

MANAGEMENT = {"tier": 3, "directed": ["pot"]}


@pytest.fixture(scope="module")
def fit():
    quantities = {"depletion": {"formula": "ssb / ssb[first]"}, "constant": {"formula": "2 * 3"}}
    return gmacs.Model.from_dict(fished(management=MANAGEMENT, quantities=quantities)).fit(search=True, workers=1)


def of_formula(nll, quantity="a + b", **starts):
    """Fitted without looking for a better optimum, so that its start values choose among several."""
    parameters = {name: {"start": start} for name, start in starts.items()}
    document = bare(parameters=parameters, priors={"own": {"nll": nll}}, quantities={"q": {"formula": quantity}})
    return gmacs.Fit(gmacs.Model.from_dict(document)._fit(Settings(first_phase=2)))


def test_final_biomass_agrees_with_the_delta_method_where_the_model_is_nearly_linear(fit):
    analysis = gmacs.profile(fit, quantity="final_ssb", steps=5, workers=1)
    table, se = analysis.table("profile"), fit.summary["standard_errors"]["log_ssb"]["2008"]
    assert np.log(analysis.summary["interval"] / fit.ssb.iloc[-1:].to_numpy()) / se == pytest.approx(
        [-Z_95, Z_95], rel=0.04
    )
    assert table["converged"].all()
    assert table["final_ssb"].tolist() == pytest.approx(table["value"].tolist(), rel=1e-7)
    parts = analysis.table("components")
    assert parts.groupby("value")["nll"].sum().tolist() == pytest.approx(table["objective"].tolist(), abs=1e-8)
    assert set(parts["fleet"].dropna()) == {"pot", "trawl"}
    assert figures.profile(analysis).axes[0].get_xlabel().startswith("B in 2008")


@pytest.mark.parametrize(
    ("name", "year", "formula", "value"),
    [
        ("depletion", 2005, "ssb[2005] / ssb[first]", 0.9),
        ("recent_recruits", None, f"({' + '.join(f'recruits[{year}]' for year in range(2001, 2009))}) / 8", 900),
    ],
)
def test_a_point_is_the_fit_under_a_very_narrow_prior(fit, name, year, formula, value):
    narrow = fished(priors={"held": {"nll": f"(log({formula} / {value}) / 1e-4)^2 / 2"}})
    found = gmacs.profile(fit, quantity=name, year=year, values=[value], workers=1).table("profile")["objective"][0]
    assert found > fit.objective + 0.01
    assert found == pytest.approx(gmacs.Model.from_dict(narrow).fit().objective, abs=1e-3)


@pytest.mark.parametrize(("name", "column"), [("ofl", "ofl"), ("status", "b_over_bmsy")])
def test_reference_points_are_held_and_curve_as_their_standard_errors_say(fit, name, column):
    estimate, se = fit.table("reference_points").set_index("quantity").loc[column, ["estimate", "se"]]
    table = gmacs.profile(fit, quantity=name, values=[estimate - se / 20, estimate + se / 20], workers=1).table(
        "profile"
    )
    assert table[column].tolist() == pytest.approx(table["value"].tolist(), rel=1e-7)
    assert table["objective"].mean() - fit.objective == pytest.approx(0.5 / 20**2, rel=0.01)


def test_a_minimum_on_the_control_rule_s_corner_converges():
    """The OFL rises less steeply with biomass above B_MSY, so for a range of OFLs the best fit has B at B_MSY."""
    fit = gmacs.Model.from_dict(fished(management=MANAGEMENT | {"tier": 4})).fit()
    table = gmacs.profile(fit, quantity="ofl", values=[250, 257, 270], workers=1).table("profile")
    assert table["converged"].all()
    assert np.sign((table["b_over_bmsy"] - 1).round(6)).tolist() == [-1, 0, 1]
    assert table["ofl"].tolist() == pytest.approx(table["value"].tolist(), rel=1e-7)
    assert table["objective"][0] < table["objective"][1] < np.interp(257, [250, 270], table["objective"][::2])


def test_with_random_effects_a_linear_model_gives_the_exact_interval():
    """Log recruits are the mean plus a deviation, so their variance is that of a best linear unbiased prediction."""
    logs, variance = log_indices("iid", 8), 0.6**2
    model = linear_stock(np.exp(logs), sd=0.6)
    analysis = gmacs.profile(model, quantity="recruits", year=3, steps=4, workers=1)
    kept = variance / (variance + ERROR_VARIANCE)
    centre = logs.mean() + kept * (logs[2] - logs.mean())
    se = np.sqrt(kept * ERROR_VARIANCE + (1 - kept) ** 2 * (variance + ERROR_VARIANCE) / 8)
    assert np.log(analysis.summary["interval"]) == pytest.approx(centre + Z_95 * se * np.array([-1, 1]), abs=1e-5)


def test_with_an_estimated_sd_a_quantity_that_is_a_parameter_has_its_marginal_profile():
    model = linear_stock(np.exp(log_indices("iid", 8))).update(
        {"quantities": {"q": {"formula": "recruitment.log_mean"}}}
    )
    fit = model.fit()
    ours, theirs = (
        gmacs.profile(fit, values=[1.8, 3], workers=1, **which).table("profile")["objective"].tolist()
        for which in ({"quantity": "q"}, {"parameter": "log_mean"})
    )
    assert ours == pytest.approx(theirs, abs=1e-6)
    with pytest.raises(gmacs.InputError, match="REML"):
        gmacs.profile(model.fit(reml=True), quantity="q")


def test_a_strongly_curved_constraint_is_met():
    """The nearest point to the origin on the parabola a = q + 3 b^2 is its vertex, at a = q."""
    fit = of_formula("(a^2 + b^2) / 2", "a - 3 * b^2", a=1, b=1)
    fit._record.x[1] = 0.01  # off the axis, on which tangent planes alone would do
    table = gmacs.profile(fit, quantity="q", values=[2], workers=1).table("profile")
    assert table["converged"][0]
    assert table["objective"][0] == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("which", [{"quantity": "q"}, {"parameter": "parameters.a"}])
def test_values_extend_until_they_hold_the_interval(which):
    summary = gmacs.profile(of_formula("a^2 / 200", "a", a=1), workers=1, **which).summary
    assert summary["interval"] == pytest.approx([-10 * Z_95, 10 * Z_95], rel=1e-4)


# At each a, b has two wells. The upper is the deeper for a above -0.5, and the lower vanishes for a above about 0.7.
WELLS = "a^2 + (b^2 - 1)^2 - 1.25 * (a + 0.5) * b"


def lowest(a):
    b = np.linspace(-3, 3, 60_001)
    return (a**2 + (b**2 - 1) ** 2 - 1.25 * (a + 0.5) * b).min()


@pytest.mark.parametrize("search", [False, True])
@pytest.mark.parametrize("which", [{"quantity": "q"}, {"parameter": "parameters.a"}])
def test_a_profile_takes_the_lower_optimum_everywhere_and_saves_a_better_fit(which, search, tmp_path):
    fit, values = of_formula(WELLS, "a", a=-0.6, b=-1), [-1.5, -1, -0.25, 0.25, 1.5]
    analysis = gmacs.profile(fit, values=values, out=tmp_path, search=search, workers=1, **which)
    assert analysis.table("profile")["objective"].tolist() == pytest.approx([*map(lowest, values)], abs=1e-6)
    best = of_formula(WELLS, "a", a=0.6, b=1).objective
    assert best < fit.objective - 1
    assert gmacs.load_fit(tmp_path).objective == pytest.approx(best)
    assert analysis.summary["fit"]["objective"] == fit.objective
    assert "better optimum" in json.loads((tmp_path / "summary.json").read_text())["warnings"][0]


@pytest.mark.parametrize("which", [{"quantity": "q"}, {"parameter": "parameters.a", "search": True}])
def test_a_search_finds_the_branch_that_a_profile_from_the_best_optimum_would_miss(which):
    fit = of_formula(WELLS, "a", a=0.6, b=1)
    alone, helped = (gmacs.profile(fit, values=[-1.2], workers=1, **which | more) for more in ({"search": False}, {}))
    assert helped.table("profile")["objective"][0] == pytest.approx(lowest(-1.2), abs=1e-6)
    assert alone.table("profile")["objective"][0] > lowest(-1.2) + 1
    assert not helped.summary["warnings"]


def two_humps(share):
    """Normal wells at 2 and 5, thirty standard errors apart. The second has this share of the first's height."""
    return f"-log(dnorm(a, 2, 0.1, log = FALSE) + {share} * dnorm(a, 5, 0.1, log = FALSE) + 1e-9 * exp(-(a - 2)^2))"


@pytest.mark.parametrize("which", [{"quantity": "q"}, {"parameter": "parameters.a", "search": True}])
@pytest.mark.parametrize("share", [0.5, 0.1])
def test_the_interval_holds_a_distant_optimum_if_that_is_within_the_limit(which, share):
    summary = gmacs.profile(of_formula(two_humps(share), "a", a=5), workers=1, **which).summary
    left = Z_95**2 + 2 * np.log(share)
    upper = 5 + 0.1 * np.sqrt(left) if left > 0 else 2 + 0.1 * Z_95
    assert summary["interval"] == pytest.approx([2 - 0.1 * Z_95, upper], abs=0.005)
    assert any("between optima" in each for each in summary["warnings"]) == (left > 0)


@pytest.mark.parametrize("grid", [{"values": [1.7, 2.1, 2.3]}, {"values": [1.7, 2.3, 4, 6]}, {"steps": 3}])
def test_given_values_leave_an_end_open_rather_than_leave_out_a_plausible_optimum(grid):
    summary = gmacs.profile(
        of_formula(two_humps(0.5), "a", a=5), "parameters.a", search=True, workers=1, **grid
    ).summary
    assert summary["interval"] == [pytest.approx(2 - 0.1 * Z_95, abs=1e-3), None]
    assert any("where parameters.a is 5, is only 0.69 above the best" in each for each in summary["warnings"])


def test_steps_beside_values_get_a_warning():
    summary = gmacs.profile(of_formula("a^2", "a", a=1), "parameters.a", [1], steps=3, workers=1).summary
    assert summary["warnings"] == ["steps is not used, as values are given"]


def test_a_killed_run_resumes_to_the_same_profile_on_any_workers(monkeypatch, tmp_path):
    fit, options = of_formula(WELLS, "a", a=-0.6, b=-1), {"quantity": "q", "steps": 3}
    real, calls = profile_points.minimise_subject_to, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == total + 5:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(profile_points, "minimise_subject_to", counted)
    total = -5
    with ThreadPoolExecutor(2) as pool:
        whole = gmacs.profile(fit, executor=pool, **options).table("profile")
    total = len(calls)
    with pytest.raises(KeyboardInterrupt):
        gmacs.profile(fit, out=tmp_path, workers=1, **options)
    assert gmacs.profile(fit, out=tmp_path, workers=1, **options).table("profile").equals(whole)
    assert len(calls) == 2 * total + 1


def test_a_value_that_no_parameters_give_is_reported_and_not_drawn():
    analysis = gmacs.profile(of_formula("(a - 1)^2", "a / (1 + a^2) - a^2", a=1), quantity="q", values=[3], workers=1)
    assert not analysis.table("profile")["converged"][0]
    assert "no parameters were found at which q is 3" in analysis.summary["warnings"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "depletoin"}, "did you mean"),
        ({"quantity": "ofl", "year": 2005}, "takes no year"),
        ({"quantity": "ssb", "year": 1990}, "from 2001 to 2008"),
        ({"quantity": "ssb", "values": [-1]}, "0 to inf"),
        ({"quantity": "constant"}, "changes with the parameters"),
        ({"quantity": "ofl", "parameter": "M"}, "not both"),
        ({"year": 2005}, "only the profile of a quantity"),
    ],
)
def test_bad_requests_are_refused_by_name(fit, options, message, tmp_path):
    with pytest.raises(gmacs.InputError, match=message):
        gmacs.profile(fit, out=tmp_path, **options)
    assert not list(tmp_path.iterdir())
