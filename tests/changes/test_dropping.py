import pytest

import gmacs
from gmacs import Model
from gmacs.analyses.study import Study
from models import assert_same_model, catch_rows, composition_rows, fished, index_rows

SIZE = "fleets.trawl.selectivity.size_50"
OTHER = {"series": "other", "fleet": "pot"}


def model(catch=(), indices=(), compositions=(), survey=None, size=None, **changes):
    document = fished(**changes)
    data = document["data"]
    if survey is False:
        data["indices"], data["compositions"], document["indices"] = [], [], {}
    elif survey:
        document["indices"]["survey"] = survey
    if size:
        document["fleets"]["trawl"]["selectivity"]["size_50"] = size
    data["catch"] += catch
    data["indices"] += [*index_rows(**OTHER), *indices]
    data["compositions"] += compositions
    return Model.from_dict(document)


def test_a_survey_goes_from_every_table_and_what_it_alone_informed_is_fixed():
    smaller = model(survey={"catchability": {"start": 0.8}, "constant": 5}).without("survey")
    assert_same_model(smaller, model(survey=False, size=60))
    assert smaller.warnings == [
        f"without survey, no data inform these, so they are fixed at their start values: {SIZE}"
    ]


def test_one_table_can_be_named():
    smaller = model().without("compositions.survey")
    assert (list(smaller.data), smaller.warnings) == (["catch", "indices"], [])
    assert SIZE in smaller._problem.names
    assert list(model().without("survey", "other").data) == ["catch"]


def test_a_parameter_with_a_prior_is_left_to_it():
    size = {"start": 60, "prior": {"normal": [65, 2]}}
    smaller = model(size=size).without("survey")
    assert_same_model(smaller, model(survey=False, size=size))
    assert f"priors or penalties alone: {SIZE}" in smaller.warnings[0]


@pytest.mark.parametrize(
    ("borrowing", "kept"),
    [
        ({"indices": index_rows(series="third", fleet="pot", extra_cv_from="survey")}, "extra_cv"),
        ({"compositions": composition_rows(**OTHER, catchability_of="survey")}, None),
        (
            {"parameters": {"q": "indices.survey.catchability"}, "natural_mortality_multiplier": "q"},
            "catchability",
        ),
    ],
)
def test_what_others_borrow_stays(borrowing, kept):
    survey = {"catchability": {"start": 0.8}, "extra_cv": {"start": 0.1}, "constant": 5}
    whole = model(survey=survey, **borrowing)
    smaller = whole.without("survey")
    ignored = whole.update({"indices.survey.weight": 0, "compositions.survey.weight": 0})
    assert smaller.evaluate()["objective"] == pytest.approx(ignored.evaluate()["objective"], rel=1e-12)
    left = [name.removeprefix("indices.survey.") for name in smaller._problem.names if name.startswith("indices.")]
    assert left == ([kept] if kept else [])


@pytest.mark.parametrize(
    ("rows", "own"), [({"extra_cv_from": "late"}, {}), ({}, {"extra_cv": "indices.late.extra_cv"})]
)
def test_a_peel_keeps_what_is_borrowed_from_a_series_that_it_lacks(rows, own):
    document = fished(indices={"late": {"extra_cv": 0.3}, "survey": own})
    document["data"]["indices"] = [*index_rows(**rows), *index_rows(series="late")[-2:]]
    by_hand = fished(indices={"survey": {"extra_cv": 0.3}})
    assert_same_model(*(Model._like(Study(Model.from_dict(each), None).peels(2)[1]) for each in (document, by_hand)))


def test_a_catch_is_dropped_only_if_another_says_how_hard_the_fleet_fished():
    both = model(catch=catch_rows([30, 40], series="discards", kind="discarded"))
    assert_same_model(both.without("discards"), model())
    with pytest.raises(gmacs.InputError, match="alone says how hard pot fished in 2003"):
        both.without("landings")


@pytest.mark.parametrize(("name", "nearest"), [("survy", "survey"), ("indices.survy", "indices.survey")])
def test_an_unknown_series_gets_the_nearest(name, nearest):
    with pytest.raises(gmacs.InputError, match=f'did you mean "{nearest}"'):
        model().without(name)
