"""What must hold for the advice of any stock. GMACS_MODELS sets how many are drawn, and GMACS_FIRST_MODEL the first."""

import json
import os
from functools import cached_property

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gmacs
from management.generated_stocks import LAST, document, draw, seeds_at
from management.plain_model import Advice, Stock
from management.same_stock import CHANGES, tables

FIRST_SEED = int(os.environ.get("GMACS_FIRST_MODEL", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("GMACS_MODELS", "9")))
STATUSES = [(3, "b"), (4, "b"), (3, "a"), (4, "a"), (3, "c"), (4, "c")][: max(2, len(SEEDS) // 10)]
RATE = 0.15
# Both sides find their roots to about 1e-12.
CLOSE = {"rel": 1e-8, "abs": 1e-10}
WEIGHTS = {"bmsy", "unfished_ssb", "projected_ssb", "ofl", "retained_ofl", "abc", "ssb", "catch", "retained"}
WEIGHTS |= {"spawning_biomass", "total_biomass", "male_biomass", "female_biomass", "yield", "discarded"}


class Case:
    """One stock, as gmacs gives it through its public interface, and as the plain model does."""

    def __init__(self, description, seed):
        self.description, self.seed, self.rules = description, seed, description["management"]
        self.stock = Stock(description)
        self.document = document(self.stock)
        self.model = gmacs.Model.from_dict(self.document)
        self.summary = self.model.evaluate()
        self.points = dict(self.summary.get("reference_points", {}))
        self.level = self.points.pop("status_level", None)

    @cached_property
    def plain(self):
        return Advice(self.stock)

    @cached_property
    def projection(self):
        return courses(gmacs.project(self.model, replicates=1, workers=1))

    @cached_property
    def equilibrium(self):
        return gmacs.equilibrium(self.model, fishing=[RATE], workers=1)

    @cached_property
    def steady(self):
        return self.equilibrium.table("curves").iloc[0].to_dict()

    def projected(self, years, fishing, **recruitment):
        plan = {"years": years, "fishing": fishing, "recruitment": recruitment}
        model = gmacs.Model.from_dict(self.document | {"management": self.rules | {"projection": plan}})
        return courses(gmacs.project(model, replicates=1, workers=1))


def courses(analysis):
    """For each strategy in order, each quantity by year."""
    found = {}
    for row in analysis.table("projection").itertuples():
        found.setdefault(row.strategy, {}).setdefault(row.quantity, []).append(row.mean)
    return list(found.values())


@pytest.fixture(scope="module", params=SEEDS)
def case(request):
    return Case(draw(request.param), request.param)


@pytest.fixture
def advised(case):
    if not case.points:
        pytest.skip("this stock has no F_MSY, by the plain model too")
    return case


def test_the_plain_model_has_the_same_past_and_reference_points(case):
    assert_allclose(
        list(case.summary["ssb"].values()), [year.spawners.sum() for year in case.stock.history[0]], rtol=1e-9
    )
    if np.isnan(case.plain.fmsy):
        assert not case.points
        assert any("there are no reference points" in each for each in case.summary["warnings"])
    else:
        expected = case.plain.reference_points()
        assert case.level == expected.pop("status_level")
        assert case.points == pytest.approx(expected | {"tier": case.rules["tier"]}, **CLOSE)


def test_the_plain_model_has_the_same_equilibrium(case):
    curve = case.stock.curve_of_recruits or {}
    held = any("recruitment is held at its mean" in each for each in case.equilibrium.summary["warnings"])
    assert held == ("pools" in curve)
    expected = case.plain.equilibrium(RATE, on_curve=bool(curve) and not held)
    assert {key: case.steady[key] for key in expected} == pytest.approx(expected, rel=1e-8, abs=1e-6)


def test_the_plain_model_has_the_same_projection(advised):
    plan = advised.rules["projection"]
    for found, strategy in zip(advised.projection, plan.get("fishing", [0, "ABC", "OFL"]), strict=True):
        for quantity, expected in advised.plain.project(plan, strategy).items():
            assert found[quantity] == pytest.approx(expected.tolist(), **CLOSE), (strategy, quantity)


def in_first_terms(values, likenesses):
    """Some advice for a rewritten stock, in the units and by the fleets of the stock as it was first written."""
    values = dict(values)
    for likeness in reversed(likenesses):
        units = dict.fromkeys(WEIGHTS, likeness.numbers * likeness.weight)
        units |= dict.fromkeys(("recruits", "mean_recruits"), likeness.numbers)
        for key, value in values.items():
            unit = likeness.weight if key.endswith("_per_recruit") else units.get(key.partition("[")[0], 1)
            values[key] = np.divide(value, unit)
        for new, old in (likeness.halves | likeness.twins).items() if "ofl" in values else ():
            for name in ("fmsy", "fofl", "ofl"):
                part = values.pop(f"{name}[{new}]")
                assert part == pytest.approx(values[f"{name}[{old}]"], **CLOSE)
                values[f"{name}[{old}]"] += part if name == "ofl" or new in likeness.halves else 0
    return values


def rewritten(case, changes):
    # Through JSON, so that no table is in the copy twice.
    description, rng = json.loads(json.dumps(case.description)), np.random.default_rng(case.seed)
    likenesses = [change(description, rng) for change in changes]
    return Case(description, case.seed), likenesses


def test_advice_is_the_same_however_the_stock_is_written(case):
    """Every other stock has all the changes at once. The rest have one, in case two faults cancel."""
    changes = CHANGES if case.seed % 2 else [CHANGES[case.seed // 2 % len(CHANGES)]]
    other, likenesses = rewritten(case, changes)
    assert other.level == case.level
    assert in_first_terms(other.points, likenesses) == pytest.approx(case.points, **CLOSE)
    assert in_first_terms(other.steady, likenesses) == pytest.approx(case.steady, **CLOSE)
    for found, expected in zip(other.projection, case.projection, strict=True) if case.points else ():
        for quantity, values in in_first_terms(found, likenesses).items():
            assert values.tolist() == pytest.approx(expected[quantity], **CLOSE), quantity


def test_the_abc_is_within_the_ofl_and_a_projection_starts_with_them(advised):
    points, plan = advised.points, advised.rules["projection"]
    assert points["abc"] <= points["ofl"]
    assert points["retained_ofl"] <= points["ofl"] * (1 + 1e-12)
    if plan == {"years": 4, "recruitment": {"method": "mean"}}:
        closed, abc, ofl = advised.projection
        # Closing the directed fleets does not stop the bycatch.
        assert abc["catch"][0] == pytest.approx(max(points["abc"], closed["catch"][0]), **CLOSE)
        assert_starts_with_the_ofl(ofl, points)


def assert_starts_with_the_ofl(course, points):
    first = [course[quantity][0] for quantity in ("catch", "retained", "ssb", "fishing_mortality")]
    assert first == pytest.approx([points[key] for key in ("ofl", "retained_ofl", "projected_ssb", "fofl")], **CLOSE)


def test_a_projection_settles_at_b_msy_or_on_its_curve(advised):
    """Long projections are slow, so those without a curve are for every other stock."""
    points, curve = advised.points, advised.stock.curve_of_recruits
    if changes_for_good(advised.description):
        pytest.skip("a block for all the years to come leads away from the means that equilibria are under")
    if advised.rules["projection"]["recruitment"]["method"] == "stock_recruitment":
        for years in (300, 1000):  # A stock that can only just replace itself is slow to settle.
            (course,) = advised.projected(years, [RATE], method="stock_recruitment", sd=0)
            if abs(course["ssb"][-1] - course["ssb"][-50]) < 1e-7 * points["unfished_ssb"]:
                break
        # gmacs.equilibrium says that it does not follow separate pools, so the plain model stands in for it.
        steady = advised.plain.equilibrium(RATE, on_curve=True) if "pools" in curve else advised.steady
        found, expected = [course["ssb"][-1], course["catch"][-1]], [steady["spawning_biomass"], steady["yield"]]
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-6 * points["unfished_ssb"])
    elif advised.seed % 2:
        pytest.skip("left to the other stocks")
    else:
        courses = advised.projected(120, sorted({points["fofl"], points["fmsy"]}), method="mean")
        assert_starts_with_the_ofl(courses[0], points)
        # Tier 4's B_MSY is a mean of the past, and not an equilibrium.
        biomass = points["bmsy"] if points["tier"] == 3 else advised.plain.steady(points["fmsy"]).spawners.sum()
        assert courses[-1]["ssb"][-1] == pytest.approx(biomass, rel=1e-6)


def changes_for_good(description):
    return any(table.get("from_year", LAST) > LAST for table in tables(description))


@pytest.mark.parametrize(("tier", "level"), STATUSES)
def test_standard_errors_follow_from_differences_of_the_reference_points(tier, level):
    """Some parameters are freed under priors. The catches, which fit exactly, tie them to each other."""
    seed = next(seeds_at(tier, level))
    model, rng = json.loads(json.dumps(document(Stock(draw(seed))))), np.random.default_rng(seed)
    free = [model["recruitment"]["log_mean"], model["natural_mortality"][0]["value"], model["growth"][0]["increment"]]
    free.append(model["fleets"]["pot"]["selectivity"][0]["size_50"])
    blocks = [block for table in tables(model) for block in table.get("blocks", [])]
    free += [blocks[k] for k in rng.permutation(len(blocks))[:3]]
    for table in free:
        table |= {"phase": 1, "prior": {"normal": [table["start"], 0.02 * abs(table["start"])]}}
    fit = gmacs.Model.from_dict(model).fit()
    assert fit.converged
    assert fit.reference_points["status_level"] == level
    names = [(fit.parameters["estimate"] - table["start"]).abs().idxmin() for table in free]
    assert sorted(names) == sorted(fit.covariance.index)
    errors = fit.table("reference_points").set_index("quantity")["se"].dropna()

    def points(table, step):
        start = table["start"]
        table["start"] += step * start
        found = gmacs.Model.from_dict(model).evaluate()["reference_points"]
        table["start"] = start
        return np.array([found[quantity] for quantity in errors.index])

    slopes = np.array([(points(each, 1e-5) - points(each, -1e-5)) / (2e-5 * each["start"]) for each in free])
    expected = np.sqrt(np.einsum("iq,ij,jq->q", slopes, fit.covariance.loc[names, names], slopes))
    assert errors.to_dict() == pytest.approx(dict(zip(errors.index, expected, strict=True)), rel=1e-5, abs=1e-8)
    assert {"fmsy", "bmsy", "fofl", "ofl", "ofl[pot]", "b_over_bmsy"} <= set(errors.index)

    for p_star in (0.49, 0.5):
        summary = gmacs.project(fit, years=1, replicates=1, draws=9, p_star=p_star, workers=1).summary
        assert 0 <= summary["abc"]["by_p_star"] <= summary["ofl"]["estimate"]
