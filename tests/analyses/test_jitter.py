import numpy as np
import pytest

import gmacs
from gmacs.estimation.jittering import jittered_start
from models import bare, fished


def two_minima():
    """Two precise indices of one biomass disagree, and Student's t gives up on one or the other."""
    row = {"fleet": "trawl", "season": "year", "cv": 0.05}
    rows = [
        row | {"series": "survey", "year": year, "value": value}
        for year, value in ((2001, 900), (2002, 4000), (2003, 4000))
    ]
    document = bare(
        fleets={"trawl": {}}, indices={"survey": {"catchability": 1, "likelihood": "student_t"}}, data={"indices": rows}
    )
    document["recruitment"]["log_mean"] = {"start": 5.5, "bounds": [4, 9]}
    return gmacs.Model.from_dict(document)


def test_a_better_optimum_is_found_counted_and_saved(tmp_path):
    model = two_minima()
    objective, grid = model.objective(), np.linspace(4, 9, 2001)
    values = np.array([objective.fn([x]) for x in grid])
    minima = sorted(values[1:-1][(values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])])
    analysis = gmacs.jitter(model, 30, sd=3, workers=1, out=tmp_path)
    optima = analysis.table("optima")
    assert optima["objective"].tolist() == pytest.approx(minima, abs=2e-3)
    assert optima["runs"].sum() == 30
    assert analysis.summary["share_at_best"] == optima["runs"][0] / 30
    assert analysis.summary["fit"]["objective"] == pytest.approx(minima[1], abs=2e-3)
    assert gmacs.load_fit(tmp_path).objective == pytest.approx(minima[0], abs=2e-3)
    assert "do not lead to the best optimum" in analysis.summary["warnings"][0]


@pytest.mark.parametrize("shape", ["normal", "uniform", "logit"])
def test_starts_move_but_stay_within_bounds(shape):
    problem, rng = gmacs.Model.from_dict(fished())._problem, np.random.default_rng(1)
    starts = np.array([jittered_start(problem, 5, rng, shape) for _ in range(50)])
    assert ((problem.lower < starts) & (starts < problem.upper)).all()
    assert ((starts < problem.start).any(axis=0) & (starts > problem.start).any(axis=0)).all()


def test_a_start_is_not_left_where_animals_cannot_grow():
    document = fished()
    document["growth"]["increment"] = {"start": 12, "bounds": [-100, 30]}
    problem, rng = gmacs.Model.from_dict(document)._problem, np.random.default_rng(1)
    increments = [jittered_start(problem, 2, rng)[problem.position["growth.increment.value"]] for _ in range(20)]
    assert 0 < min(increments) < 12 < max(increments)
