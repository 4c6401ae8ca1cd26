"""The true stock and its data, against the plain numpy model. GMACS_MODELS sets how many stocks are drawn."""

import copy
import os

import numpy as np
import pytest

import gmacs
from gmacs.analyses.closed_loop.deviations import Luck
from gmacs.analyses.closed_loop.operating_model import Future, OperatingModel, Stock
from gmacs.analyses.closed_loop.plan import completed
from management import plain_model
from management.generated_stocks import LAST, document, draw

FIRST_SEED = int(os.environ.get("GMACS_FIRST_MODEL", "1"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("GMACS_MODELS", "3")))
YEARS = range(LAST + 1, LAST + 4)
CLOSE = {"rel": 1e-7, "abs": 1e-9}
STEP = {"of": "natural_mortality", "factor": 1.4, "from_year": LAST + 2}


@pytest.fixture(scope="module", params=SEEDS)
def description(request):
    drawn = draw(request.param)
    if np.isnan(plain_model.Advice(plain_model.Stock(drawn)).fmsy):
        pytest.skip("this stock has no F_MSY")
    drawn["management"]["projection"] = {"recruitment": drawn["management"]["projection"]["recruitment"]}
    return drawn


def with_a_step_in_mortality(description):
    """The plain model's own way to say STEP."""
    changed, steps = copy.deepcopy(description), [1.0] + [STEP["factor"]] * len(YEARS)
    stock = plain_model.Stock(changed)
    usual = stock.mortality
    stock.mortality = lambda year, future=None: usual(year, future) * (steps[future - LAST - 1] if future else 1)
    return stock


def test_knowing_the_truth_it_is_the_plain_projection_with_or_without_a_step_in_mortality(description):
    strategies = {"ABC": {"limit": "abc"}, "OFL": {"limit": "ofl"}, "F": {"fishing": 0.1}}
    plan = {
        "strategies": {name: each | {"knows": "truth"} for name, each in strategies.items()},
        "operating_models": {"same": {"process_error": False}, "step": {"process_error": False, "changes": STEP}},
    }
    stocks = {"same": plain_model.Stock(description), "step": with_a_step_in_mortality(description)}
    model = gmacs.Model.from_dict(document(stocks["same"]) | {"mse": plan})
    table = gmacs.mse(model, years=len(YEARS), replicates=1, workers=1).table("replicates")
    projection = description["management"]["projection"] | {"years": len(YEARS)}
    # A TAC is set for the expected recruits. In the first year those are the mean, and not a curve's.
    arrive_late = "recruitment" not in [each for season in description["seasons"] for each in season["processes"]][:-1]
    if projection["recruitment"]["method"] == "stock_recruitment" and not arrive_late:
        strategies = {"F": strategies["F"]}
    for name, stock in stocks.items():
        advice, own = plain_model.Advice(stock), table[table.operating_model == name]
        for strategy in strategies:
            expected = advice.project(projection, 0.1 if strategy == "F" else strategy)
            found = own[own.strategy == strategy].assign(b_over_bmsy=lambda rows: rows.ssb / rows.bmsy)
            if found.tac_not_landed.any() or not found.tac.all():
                continue
            for quantity, values in expected.items():
                assert found[quantity].tolist() == pytest.approx(values.tolist(), **CLOSE), (name, strategy, quantity)
            if strategy == "OFL":
                assert found.ofl.tolist() == pytest.approx(expected["catch"].tolist(), **CLOSE)


def surveyed(stock, numbers, now):
    """The biomass in each area, at the start of a year."""
    by_category = (numbers * now.weight[0]).sum(axis=1)
    return {area: by_category[stock.selected({"area": [area]})[0]].sum() for area in stock.names["area"]}


def test_precise_data_are_of_the_plain_models_stock_at_the_right_times(description):
    plain = with_a_step_in_mortality(description)
    advice, model = plain_model.Advice(plain), document(plain_model.Stock(description))
    numbers, first_season = plain.history[0][-1].numbers, plain.season_names[0]
    # One survey has seen three times the biomass, which its analytic catchability knows, and it comes before the TAC.
    where = {"series": "survey", "fleet": "survey", "season": first_season, "year": LAST + 1}
    model["fleets"]["survey"] = {}
    model["data"]["indices"] = [where | {"units": "numbers", "value": 3 * numbers.sum(), "cv": 0.2}]
    model["data"]["indices"] += [
        where | {"series": "late", "year": LAST, "area": area, "value": 1, "cv": 0.2} for area in plain.names["area"]
    ]
    model["indices"] = {"late": {"catchability": 0.5}}
    breaks = description["population"]["size_breaks"][:-1]
    model["data"]["compositions"] = [where | {"sample_size": 9, "sizes": breaks, "values": [1] * len(breaks)}]
    model["mse"] = {
        "catch": {row["series"]: {"cv": 1e-12} for row in model["data"]["catch"]},
        "indices": {"survey": {"cv": 1e-12}, "late": {"cv": 1e-12}},
        "compositions": {"survey": {"sample_size": 1e15}},
        "operating_models": {
            "true": {"process_error": False, "changes": [STEP, {"of": "indices.survey.catchability", "drift": 0.1}]}
        },
    }
    problem = gmacs.Model.from_dict(model)._problem
    operating = OperatingModel(problem, completed(problem.spec, None, years=len(YEARS)), "true")
    stock = Stock(Future(operating, problem.start, Luck(1, 0), np.random.default_rng(1)))
    directed = np.flatnonzero(advice.directed).tolist()
    for t, year in enumerate(YEARS):
        ahead, _ = stock.outlook()
        fished = stock.fish(ahead.outcome(ahead.multipliers(0.1)).retained[directed].sum() * (t != 1), directed)
        rows, coming = stock.new_data(fished), advice.under(year)
        recruits = coming.recruits * 0
        for (c, s), count in zip(problem.recruits.streams, fished.ahead.recruits, strict=True):
            own = problem.layout.categories[c]._asdict()
            recruits[
                s,
                plain.categories.index(
                    {key: own[key] if len(names) > 1 else names[0] for key, names in plain.names.items()}
                ),
            ] = count
        now, fishing = coming.now, coming.fishing(fished.rate)
        outcome = plain.year(numbers, now, fishing, recruits)

        late = {row.area: row.value for row in rows["indices"] if row.series == "late"}
        assert late == pytest.approx(
            {area: 0.5 * each for area, each in surveyed(plain, numbers, now).items()}, **CLOSE
        )
        numbers = outcome.numbers
        ((early,), (sizes,)) = [row for row in rows["indices"] if row.series == "survey"], rows["compositions"]
        assert (early.year, sizes.year) == (year + 1, year + 1)
        assert early.value == pytest.approx(3 * 1.1 ** (t + 2) * numbers.sum(), **CLOSE)
        assert sizes.values == pytest.approx((numbers.sum(axis=0) / numbers.sum()).tolist(), abs=1e-6)

        reported = set()
        for row in rows.get("catch", ()):
            f, s = list(plain.fleets).index(row.fleet), plain.season_names.index(row.season)
            share = now.caught if row.kind == "total" else now.landed
            taken = (fishing[f, s, :, None] * share[f, s] * outcome.exposed[s] * now.weight[s]).sum(axis=1)
            chosen = {key: getattr(row, key).split("|") for key in plain.names if getattr(row, key) != "all"}
            assert (row.year, row.value) == (year, pytest.approx(taken[plain.selected(chosen)[s]].sum(), **CLOSE))
            if (
                plain.fleets[row.fleet]["fishing"]["method"] == "effort"
                and "offsets" not in plain.fleets[row.fleet]["fishing"]
            ):
                assert row.effort == pytest.approx(100 * fishing[f, s].max())
            reported.add((f, s))
        with_catches = [f for f, fleet in enumerate(plain.fleets.values()) if "fishing" in fleet]
        assert reported == {(f, s) for f, s in np.argwhere(fishing.any(axis=2)).tolist() if f in with_catches}
        assert t != 1 or not {f for f, _ in reported} & set(directed)
