"""One weight for many series."""

import pytest

from gmacs import InputError, Model, load
from models import YEARS, composition_rows, fished, state


def weighted(*entries, **changes):
    document = fished(data_weights=list(entries), catch={"landings": {"weight": 2, "constant": 5}})
    document["data"]["compositions"] += composition_rows(**{"series": "landed", "fleet": "pot"} | changes)
    document["data"]["mortality"] = [{"series": "z", "year": YEARS[0], "value": 1, "cv": 0.3}]
    return document


def values(document):
    return {each.term.name: each.value for each in state(document).terms}


@pytest.mark.parametrize(
    ("entries", "factors"),
    [
        ([{"data": "compositions", "weight": 3}], {"compositions.survey": 3, "compositions.landed": 3}),
        ([{"fleets": "surveys", "weight": 0}], {"indices.survey": 0, "compositions.survey": 0}),
        (
            [{"fleets": "fisheries", "weight": 3}, {"fleets": "pot", "data": "all except catch", "weight": 5}],
            {"catch.landings": 3, "catch.landings (constant)": 3, "compositions.landed": 15},
        ),
        ([{"data": ["mortality", "indices"], "weight": 3}], {"mortality.z": 3, "indices.survey": 3}),
    ],
)
def test_they_multiply_the_terms_that_they_select_and_no_others(entries, factors):
    before = values(weighted())
    assert all(before[name] for name in factors)
    assert values(weighted(*entries)) == pytest.approx(
        {name: value * factors.get(name, 1) for name, value in before.items()}
    )


def test_they_are_saved(tmp_path):
    model = Model.from_dict(weighted({"fleets": "surveys", "weight": 0.5}))
    model.save(tmp_path)
    assert load(tmp_path).evaluate()["objective"] == pytest.approx(model.evaluate()["objective"])


def test_mistakes():
    with pytest.raises(InputError, match=r'data_weights\[1\].data: .*did you mean "indices"'):
        Model.from_dict(weighted({"data": "indexes", "weight": 2}))
    with pytest.raises(InputError, match=r"only some of the fleets of compositions\.survey"):
        Model.from_dict(weighted({"fleets": "pot", "weight": 2}, series="survey", sample="pot"))
    (warning,) = Model.from_dict(weighted({"data": "size_tags", "weight": 2})).warnings
    assert "selects no series" in warning
