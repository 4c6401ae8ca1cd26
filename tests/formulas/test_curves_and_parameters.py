"""Curves and parameters that are formulas."""

import tomllib

import jsonschema
import numpy as np
import pytest

import gmacs
from formula_models import LOGISTIC, assert_same_objective, curves, with_trawl
from gmacs import InputError, Model
from gmacs.formats.native.schema import schema
from models import SIZES, YEARS, bare, fished, logistic, state

WARMTH = dict(zip(YEARS, [2.1, 3.4, 1.8, 2.9, 4.0, 3.1, 2.2, 2.6], strict=True))
COVARIATES = [{"name": "warmth", "year": year, "value": value} for year, value in WARMTH.items()]


def with_covariates(document, rows=COVARIATES):
    return document | {"data": document.get("data", {}) | {"covariates": rows}}


def mortality(document):
    """At each place of the schedule, by size."""
    result = state(document)
    return np.array([result.core.curve(each) for each in result.problem.calendar.natural[0][0]])


@pytest.mark.parametrize(
    "changes",
    [
        {"blocks": [2005]},
        {"covariates": [{"name": "warmth", "start": 0.01}]},
        {"deviations": {"process": "random_walk", "sd": 0.05}},
    ],
)
def test_a_curve_equals_the_built_in_one(changes):
    assert_same_objective(*map(with_covariates, curves({"start": 62, "bounds": [30, 90], **changes})))


def test_random_selectivity_walks_in_the_first_parameter():
    built_in, written = curves({"start": 62, "bounds": [30, 90]})
    assert_same_objective(built_in, written, random=("selectivity",))
    names = Model.from_dict(written)._with_random("selectivity")._problem.names
    assert {"fleets.trawl.selectivity.middle.deviations[2002]", "fleets.trawl.selectivity.width"} <= set(names)


@pytest.mark.parametrize(
    ("built_in", "formula"),
    [
        ("von_bertalanffy", "(asymptotic_size - size) * (1 - exp(-rate * elapsed))"),
        ("linear", "intercept + slope * size"),
    ],
)
def test_growth_increments_at_the_data_s_sizes_and_times(built_in, formula):
    values = {"asymptotic_size": 160, "rate": 0.15} if "rate" in formula else {"intercept": 8, "slope": 0.05}
    own = {name: {"start": value} for name, value in values.items()}
    rows = [
        {"size": size, "increment": increment, "years_at_liberty": years}
        for size, increment, years in [(53.5, 14, 1), (71.2, 29, 2.5), (98, 5, 0.5)]
    ]
    documents = [
        fished(growth={"distribution": "gamma", "increment": curve | own, "sd": 4})
        for curve in ({"curve": built_in}, {"formula": formula})
    ]
    for document in documents:
        document["data"]["increments"] = [row | {"series": "tags"} for row in rows]
    assert_same_objective(*documents)


def test_a_curve_reads_years_covariates_parameters_and_curves():
    formula = "base * (1 - maturity) + shared * warmth / size + where(year >= 2005, ramp, 0)"
    document = bare(
        parameters={"shared": 3},
        curves={"ramp": {"curve": "linear", "intercept": 0, "slope": 0.001}},
        natural_mortality={"formula": formula, "base": {"start": 0.2, "blocks": [{"years": 2003, "start": 0.4}]}},
    )
    expected = [
        (0.4 if year == 2003 else 0.2) * (1 - logistic(75, 90)) + 3 * warmth / SIZES + (year >= 2005) * 0.001 * SIZES
        for year, warmth in WARMTH.items()
    ]
    found = mortality(with_covariates(document))
    # The year after the last and the base value leave the covariate out, and the base value has the first year.
    base = 0.2 * (1 - logistic(75, 90))
    np.testing.assert_allclose(found, [*expected, base + 0.001 * SIZES, base], rtol=1e-13)


def test_a_future_covariate_reaches_future_years():
    rows = [*COVARIATES, {"name": "warmth", "year": 2012, "value": 9}]
    document = with_covariates(bare(natural_mortality={"formula": "warmth / 10 + (year - 2001) / 1000"}), rows)
    layout = state(document).problem.layout
    assert layout.eras == [range(2012, 2013)]
    assert mortality(document)[layout.in_era(0, 7), 0] == pytest.approx(0.907)


def test_a_parameter_of_others_equals_a_covariate_effect():
    q, slope = {"start": 0.9}, {"start": 0.02}
    built_in = q | {"covariates": [{"name": "warmth", **slope}]}
    written = {"formula": "q * exp(slope * warmth)", "q": q, "slope": slope}
    assert_same_objective(
        *(with_covariates(fished(indices={"survey": {"catchability": c}})) for c in (built_in, written))
    )


def test_a_parameter_s_formula_can_itself_change_through_time():
    value = {"formula": "fleets.pot.retention.size_50 / 340", "blocks": [{"years": 2002, "start": 0.5, "phase": 0}]}
    assert mortality(fished(natural_mortality={"value": value}))[:3, 0].tolist() == [0.25, 0.5, 0.25]


def test_an_estimated_sd_can_be_a_formula():
    built_in, written = fished(), fished()
    built_in["recruitment"]["deviations"] = {"sd": {"start": 0.5, "scale": "log"}, "random": True}
    written["recruitment"]["deviations"] = {"sd": {"formula": "exp(x)", "x": {"start": np.log(0.5)}}, "random": True}
    assert_same_objective(built_in, written)


def test_a_saved_model_reads_back_and_follows_the_schema(tmp_path):
    document = curves()[1] | {
        "natural_mortality": {"value": {"formula": "2 * half  # a comment\n + 0", "half": {"start": 0.1}}},
        "indices": {"survey": {"catchability": {"start": 1, "prior": {"nll": "(value - 1)^2"}}}},
        "priors": {"m": {"nll": "(natural_mortality - mean)^2", "mean": 0.2, "weight": 3}},
    }
    model = Model.from_dict(document)
    model.save(tmp_path)
    read = gmacs.load(tmp_path)
    assert read._problem.names == model._problem.names
    assert read._problem.description == model._problem.description
    text = (tmp_path / "model.toml").read_text()
    jsonschema.validate(tomllib.loads(text), schema())

    (tmp_path / "model.toml").write_text(text.replace("/ width", "/ * width"))
    line = 1 + next(k for k, each in enumerate(text.split("\n")) if LOGISTIC in each)
    with pytest.raises(InputError, match=rf"model.toml, line {line}: .*formula: line 1, column 33 of the formula"):
        gmacs.load(tmp_path)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"curve": "formula"}, "expected the formula itself"),
        ({"formula": "size / width", "widht": 3}, 'widht: unknown key "widht"; did you mean "width"'),
        ({"formula": "size / width + widht", "width": 3}, 'column 16 of the formula: unknown name "widht"; did you'),
        ({"formula": "size / w", "w": {"strat": 3}}, 'w.strat: unknown key "strat"; did you mean "start"'),
        ({"formula": "size / w", "w": {"start": 3, "prior": {"nromal": [1, 1]}}}, 'did you mean "normal"'),
        ({"formula": "size / 100", "slope": 3}, "does not use slope"),
        ({"formula": "size * times", "times": 3}, "needs another name"),
        ({"formula": "size / 100", "size": 3}, "needs another name"),
        ({"formula": "size / copy", "copy": 3}, "needs another name"),
        ({"formula": ["a"], "a": 1}, "expected a formula in quotes"),
        ({"formula": "sum(size)"}, "no list to sum"),
        ({"formula": "log(a)", "a": -1}, "gives nan where a = -1"),
        ({"formula": "size * fleets.trawl.selectivity"}, "refers back to itself"),
        ({"formula": "size * twice"}, "both a shared parameter and a covariate"),
        ({"formula": "size * once"}, 'covariate "once" has no value for 2002'),
        ({"curve": "linear", "intercept": 1, "slope": 0, "formula": "size"}, "belongs to the formula curve"),
        ({"value": {"formula": "2 * size"}}, 'unknown name "size"'),
        ({"value": {"formula": "2", "bounds": [0, 1]}}, "bounds does not go with a formula"),
        ({"value": {"formula": "2", "blocks": [2004]}}, "needs a start value"),
    ],
)
def test_refusals(curve, message):
    rows = [{"name": name, "year": 2001, "value": 1} for name in ("once", "twice")]
    with pytest.raises(InputError, match=message):
        Model.from_dict(with_covariates(with_trawl(curve, parameters={"twice": 1}), rows))
