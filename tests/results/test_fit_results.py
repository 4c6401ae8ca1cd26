import gmacs
from gmacs.assembly.problem import Problem
from models import fished


def test_a_year_without_fishing_has_an_interval_of_zero():
    document = fished()
    closed = document["data"]["catch"].pop(3)["year"]
    series = gmacs.Model.from_dict(document).fit().table("time_series").set_index(["quantity", "year"])
    assert series.loc["mean_f", closed][["estimate", "se", "lower", "upper"]].tolist() == [0, 0, 0, 0]
    assert series[["lower", "upper"]].notna().all(axis=None)


def test_a_projection_uses_the_model_that_its_fit_assembled(monkeypatch):
    fit = gmacs.Model.from_dict(fished(management={})).fit()
    monkeypatch.delattr(Problem, "_describe")
    projected = gmacs.project(fit, years=1, replicates=2, workers=1)
    assert projected.summary["ofl"]["estimate"] == fit.reference_points["ofl"]
