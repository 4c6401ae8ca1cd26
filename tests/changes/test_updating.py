import json

import numpy as np
import pytest

import gmacs
from admb_folder import Stock
from gmacs import Model
from models import assert_same_model, composition_rows, fished, index_rows, population
from stocks import EXAMPLES

MALE = {"where": {"sex": "male"}, "curve": "logistic", "size_50": 80, "size_95": 95}
FEMALE = MALE | {"where": {"sex": "female"}, "size_50": {"start": 70, "bounds": [50, 90]}}
PRIOR = {"normal": [-1.5, 0.1], "on_estimation_scale": True}
M = {"start": 0.2, "bounds": [0.1, 0.5], "scale": "log", "prior": PRIOR}


def model(pot=(MALE, FEMALE), **changes):
    document = fished(population=population(sexes=["male", "female"]), natural_mortality=M) | changes
    document["fleets"]["pot"]["selectivity"] = list(pot)
    return Model.from_dict(document)


@pytest.mark.parametrize(
    ("changes", "by_hand"),
    [
        ({"fleets.pot.selectivity[female].size_50": 75}, {"pot": [MALE, FEMALE | {"size_50": 75}]}),
        (
            {"fleets": {"pot": {"selectivity[2]": {"size_50.start": 60}}}},
            {"pot": [MALE, FEMALE | {"size_50": {"start": 60, "bounds": [50, 90]}}]},
        ),
        ({"fleets.pot.selectivity[male].size_50": {"start": 82}}, {"pot": [MALE | {"size_50": {"start": 82}}, FEMALE]}),
        (
            {"fleets.pot.selectivity[male].size_50.blocks": [{"from_year": 2005, "start": 85}]},
            {
                "pot": [
                    MALE | {"size_50": {"start": 80, "phase": 0, "blocks": [{"from_year": 2005, "start": 85}]}},
                    FEMALE,
                ]
            },
        ),
        ({"fleets.pot.selectivity[female]": 0.5}, {"pot": [MALE, {"where": {"sex": "female"}, "value": 0.5}]}),
        (
            {"fleets.pot.selectivity[female]": {"curve": "logistic_cv", "size_50": 70, "cv": 0.1}},
            {"pot": [MALE, {"where": {"sex": "female"}, "curve": "logistic_cv", "size_50": 70, "cv": 0.1}]},
        ),
        ({"fleets.pot.selectivity[female]": None}, {"pot": [MALE]}),
        ({"natural_mortality": 0.3}, {"natural_mortality": 0.3}),
        ({"natural_mortality": {"start": 0.3}}, {"natural_mortality": M | {"start": 0.3}}),
        ({"natural_mortality.blocks": [2005]}, {"natural_mortality": M | {"blocks": [2005]}}),
        ({"natural_mortality.value.prior": None}, {"natural_mortality": M | {"prior": None}}),
        ({"natural_mortality.prior": {"gamma": [2, 9]}}, {"natural_mortality": M | {"prior": {"gamma": [2, 9]}}}),
        (
            {"parameters.m": {"start": 0.3}, "natural_mortality.value.same_as": "m"},
            {"natural_mortality": {"value": "m"}, "parameters": {"m": {"start": 0.3}}},
        ),
        ({"compositions.survey.likelihood": "dirichlet"}, {"compositions": {"survey": {"likelihood": "dirichlet"}}}),
        (
            {"indices": {"survey": {"likelihood": "student_t", "degrees_of_freedom": 3}}},
            {"indices": {"survey": {"catchability": 1, "likelihood": "student_t", "degrees_of_freedom": 3}}},
        ),
    ],
    ids=lambda each: next(iter(each)),
)
def test_an_update_gives_the_model_written_by_hand(changes, by_hand):
    assert_same_model(model().update(changes), model(**by_hand))


def test_a_table_of_data_is_a_frame_or_rows_and_one_cell_has_a_name():
    old = model()
    frame = old.data["indices"].query("year > 2002").assign(cv=0.4)
    expected = model(data=fished()["data"] | {"indices": index_rows(cv=0.4)[2:]})
    assert_same_model(old.update({"data.indices": frame}), expected)
    assert_same_model(old.update({"data": {"indices": index_rows(cv=0.4)[2:]}}), expected)
    assert old.update({"data.indices[2].cv": 0.5}).data["indices"].cv.tolist()[:3] == [0.2, 0.5, 0.2]
    assert "compositions" not in old.update({"data.compositions": None}).data


def test_a_series_name_may_hold_dots():
    dotted = model(data=fished()["data"] | {"compositions": composition_rows(series="st. paul")})
    assert dotted.update({"compositions.st. paul.weight": 2}).to_dict()["compositions"] == {"st. paul": {"weight": 2}}


def test_deviations_keep_their_values_when_years_of_data_go():
    old = model().update({"fleets.pot.fishing.deviations.start": [k / 10 for k in range(8)]})
    old = old.fix(["fleets.pot.fishing.deviations[2001]", "fleets.pot.fishing.deviations[2003]"])
    new = old.update({"data.catch": old.data["catch"].query("year > 2001")})
    kept = new.parameters.loc[["fleets.pot.fishing.deviations[2003]", "fleets.pot.fishing.deviations[2004]"]]
    assert kept[["kind", "start"]].to_numpy().tolist() == [["fixed", 0.2], ["estimated", 0.3]]
    assert any("were held" in note and "[2001]" in note for note in new.warnings)


def test_what_a_fixed_parameter_cannot_use_is_warned_of():
    with_prior = model().update({"growth.sd.prior": {"normal": [4, 1]}})
    assert "has no effect until it is freed" in with_prior.warnings[0]
    assert not with_prior.free("growth.sd.value").warnings
    assert "blocks[2005] is fixed" in model().update({"growth.sd.blocks": [2005]}).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"natural_mortalty": 0.2}, 'did you mean "natural_mortality"'),
        ({"natural_mortalty": None}, 'did you mean "natural_mortality"'),
        ({"fleets.pott.retention": 1}, 'did you mean "pot"'),
        ({"fleets": {"pott": {"retention": 1}}}, 'did you mean "pot"'),
        ({"indices.survy.weight": 2}, 'did you mean "survey"'),
        ({"fleets.pot.selectivity[femal].size_50": 70}, r"did you mean .fleets.pot.selectivity\[female\]"),
        ({"fleets.pot.selectivity.size_50": 70}, "is a list: give it whole, or name one of"),
        ({"fleets.pot.selectivity[male].size_5": 70}, 'did you mean "size_'),
        ({"recruitment.deviations[2003]": 0}, "use fix or free"),
        ({"natural_mortality.value": 0.2, "natural_mortality.value.phase": 2}, "given anew"),
        ({"years": None}, "years: is missing"),
    ],
)
def test_a_bad_update_is_refused(changes, message):
    with pytest.raises(gmacs.InputError, match=message):
        model().update(changes)


def test_a_line_is_cited_only_for_what_still_stands_there(tmp_path):
    for old in (gmacs.load(EXAMPLES / "king_crab"), gmacs.load(Stock().write(tmp_path))):
        rows = old.to_dict()["data"]["indices"][1:]
        rows[0]["year"] = 1066
        with pytest.raises(gmacs.InputError, match=r"^changed model, data.indices\[1\]: year: 1066"):
            old.update({"data.indices": rows})
        with pytest.raises(gmacs.InputError, match=r"^changed model: recruitment.log_mean: start value 99"):
            old.update({"recruitment.log_mean": {"start": 99, "bounds": [0, 1]}})
    old = gmacs.load(EXAMPLES / "king_crab")
    with pytest.raises(gmacs.InputError, match=r"^catch.csv, line 2: fleet: unknown fleet"):
        old.update({f"fleets.{old.data['catch'].fleet[0]}": None})


def test_formulas_are_changed_like_anything_else():
    def ogive(size, middle):
        return 1 / (1 + np.exp(-np.log(19) * (size - middle) / (95 - middle)))

    name = "fleets.pot.selectivity[female]"
    own = model().update({name: {"formula": ogive, "middle": FEMALE["size_50"]}})
    assert Model.from_dict(json.loads(json.dumps(own.to_dict())))._source.spec == own._source.spec
    assert_same_model(own.fix({f"{name}.middle": 75}), model().fix({f"{name}.size_50": 75}))
    assert own.update({f"{name}.middle.bounds": [60, 80]}).parameters.upper[f"{name}.middle"] == 80

    linked = model().update({"natural_mortality.value": {"formula": "a / 2", "a": 0.6}})
    assert linked.parameters.kind["natural_mortality.value"] == "formula"
    assert_same_model(linked, model(natural_mortality=0.3))
    assert "natural_mortality.value.a" in linked.free("natural_mortality.value.a").objective().names
    assert_same_model(linked.fix({"natural_mortality.value": 0.2}), model(natural_mortality=0.2))
    for restored in (linked.free({"natural_mortality.value": M}), linked.update({"natural_mortality.value": M})):
        assert_same_model(restored, model())
    with pytest.raises(gmacs.InputError, match="is a formula"):
        linked.fix("natural_mortality.value")


def test_quantities_are_changed_like_anything_else():
    counted = model().update(
        {"quantities.large": {"min_size": 90}, "quantities.share": {"formula": "k * large", "k": 2}}
    )
    assert Model.from_dict(json.loads(json.dumps(counted.to_dict())))._source.spec == counted._source.spec
    changed = counted.update({"quantities.large.min_size": None}).fix({"quantities.share.k": 3})
    found = changed.objective().sdreport().table("quantities").set_index(["quantity", "year"]).estimate
    assert len(found["share"]) >= 8
    np.testing.assert_allclose(found["share"], 3 * found["total_biomass"])
    assert "quantities.share.k" in counted.free("quantities.share.k").objective().names
