"""What the figures draw, against the data that went in and closed forms."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from gmacs import InputError, Model, figures
from models import BREAKS, SIZES, YEARS, bare, catch_rows, composition_rows, index_rows
from report_cases import AWKWARD, awkward, example, managed, plain, unconverged
from stocks import ROOT


def drawn(line):
    """Its points, without the gaps."""
    points = line.get_xydata()
    return points[np.isfinite(points).all(axis=1)]


def words(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_biomass_has_its_lognormal_interval_and_bmsy():
    fit = plain()
    (axes,) = figures.spawning_biomass(fit).axes
    estimate, target, half, _ = axes.lines
    assert drawn(estimate) == pytest.approx(np.column_stack([YEARS, fit.ssb]))
    assert target.get_ydata()[0] == 2 * half.get_ydata()[0] == fit.reference_points["bmsy"]
    corners = axes.collections[0].get_paths()[0].vertices
    reach = 1.96 * fit.summary["standard_errors"]["log_ssb"]["2004"]
    ends = sorted(corners[corners[:, 0] == 2004, 1])
    assert ends == pytest.approx(fit.ssb[2004] * np.exp([-reach, reach]), rel=1e-4)


def test_the_areas_biomass_sums_to_the_stocks_whatever_the_other_partitions():
    population = {"size_breaks": BREAKS.tolist(), "sexes": ["male", "female"], "areas": ["north", "south"]}
    document = bare(population=population | {"shells": ["new", "old"]}, molting=0.6, spawning={"sexes": {"female": 1}})
    document["recruitment"]["parts"] = [{"where": {"area": "south"}, "log_offset": np.log(3)}]
    fit = Model.from_dict(document).fit()
    north, south = (line.get_ydata() for line in figures.spawning_biomass(fit).axes[1].lines)
    assert north + south == pytest.approx(fit.ssb)
    assert south == pytest.approx(3 * north)


def test_an_index_has_its_data_and_their_intervals():
    whiskers, observed, predicted = figures.indices(plain(), "survey").axes[0].lines
    values = np.array([row["value"] for row in index_rows()])
    assert observed.get_ydata() == pytest.approx(values)
    reach = 1.96 * np.sqrt(np.log(1 + 0.2**2))
    assert drawn(whiskers)[:, 1] == pytest.approx(np.outer(values, np.exp([-reach, reach])).ravel(), rel=1e-4)
    assert drawn(predicted)[:, 1] == pytest.approx(plain().table("index_fits")["predicted"])


def test_a_prediction_is_not_drawn_through_years_without_data():
    rows = [row for row in index_rows() if row["year"] not in (2004, 2005, 2007)]
    fit = Model.from_dict(managed(data={"catch": catch_rows(), "indices": rows})).fit()
    years = figures.indices(fit).axes[0].lines[-1].get_xdata()
    assert np.nanmax(np.diff(years)) <= 1
    assert np.isnan(years).sum() == 3


def test_pooled_compositions_are_weighted_by_sample_size():
    rows = [row | {"sample_size": 10 * k} for k, row in enumerate(composition_rows(), 1)]
    document = managed()
    document["data"]["compositions"] = rows
    (axes,) = figures.pooled_compositions(Model.from_dict(document).fit()).axes
    expected = np.average([row["values"] for row in rows], axis=0, weights=range(1, 9))
    corners = axes.collections[0].get_paths()[0].vertices
    assert np.unique(corners[:, 0]) == pytest.approx(BREAKS)
    assert np.unique(corners[:, 1])[1:] == pytest.approx(np.sort(expected), rel=1e-5)
    assert axes.lines[0].get_ydata().sum() == pytest.approx(1, rel=1e-5)


def test_mean_size_has_the_standard_error_of_a_mean():
    whiskers, observed, predicted = figures.mean_size(plain()).axes[0].lines
    assert observed.get_ydata() == pytest.approx([SIZES @ row["values"] for row in composition_rows()], rel=1e-5)
    shares = plain().table("composition_fits").query("year == 2001")["predicted"].to_numpy()
    assert predicted.get_ydata()[0] == pytest.approx(SIZES @ shares, rel=1e-5)
    error = np.sqrt(shares @ (SIZES - SIZES @ shares) ** 2 / 50)
    assert np.ptp(whiskers.get_ydata()[:2]) == pytest.approx(2 * 1.96 * error, rel=1e-3)


def test_a_bubble_is_filled_where_more_were_observed():
    table = plain().table("composition_fits")
    more = table[table["observed"] > table["predicted"]]
    filled, hollow = figures.composition_residuals(plain()).axes[0].collections
    assert filled.get_offsets().tolist() == more[["year", "size"]].to_numpy().tolist()
    assert len(hollow.get_offsets()) == len(table) - len(more)
    assert len(hollow.get_facecolors()) == 0


def test_each_composition_has_a_cell_with_its_own_bars():
    (axes,) = figures.compositions(plain(), "survey").axes
    assert [text.get_text().split() for text in axes.texts] == [[str(year), "n=50"] for year in YEARS]
    heights = axes.collections[0].get_paths()[2].vertices[:, 1]
    bars = heights[1:-2:2] - heights[0]
    assert bars / bars.sum() == pytest.approx(composition_rows()[2]["values"], rel=1e-4)


def test_the_coming_year_lies_on_the_control_rule():
    for fit in (plain(), example("two_area")):
        rule, path, *_, coming, _ = figures.status(fit).axes[0].lines
        ((ratio, rate),) = coming.get_xydata()
        assert rate == pytest.approx(np.interp(ratio, *rule.get_data()), rel=1e-6)
        by_area = fit.table("fishing_mortality").groupby(["year", "area"])["fishing_mortality"].sum()
        rates = by_area.groupby("year").max()
        assert drawn(path) == pytest.approx(np.column_stack([fit.ssb / fit.reference_points["bmsy"], rates]))


def test_the_per_recruit_curve_meets_its_target_at_fmsy():
    curve, limit = figures.per_recruit(plain()).axes[0].lines
    assert np.interp(limit.get_xdata()[0], *curve.get_data()) == pytest.approx(0.35, abs=1e-3)


def test_a_schedule_is_its_closed_form():
    pot, _ = figures.at_size(plain(), "selectivity").axes
    assert pot.lines[0].get_ydata() == pytest.approx(1 / (1 + 19 ** (-(SIZES - 80) / 15)))


def test_only_the_categories_and_years_that_differ_get_lines():
    mortality = [
        {"where": {"sex": "male"}, "curve": "constant", "value": 0.2},
        {"where": {"sex": "female"}, "curve": "constant", "value": 0.3},
    ]
    population = {"size_breaks": BREAKS.tolist(), "sexes": ["male", "female"], "shells": ["new", "old"]}
    fit = Model.from_dict(bare(population=population, natural_mortality=mortality)).fit()
    figure = figures.natural_mortality(fit)
    assert [set(line.get_ydata().round(9)) for line in figure.axes[0].lines] == [{0.2}, {0.3}]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["male", "female"]
    assert len(figures.at_size(fit, "weight").axes[0].lines) == 1


def test_growth_shows_the_mean_increment():
    breaks = np.arange(50.0, 151, 2)
    fit = Model.from_dict(bare(population={"size_breaks": breaks.tolist()})).fit()
    increments = figures.growth(fit).axes[0].lines[0].get_ydata()
    assert increments[:10] == pytest.approx(12, abs=0.05)
    assert increments[-1] == pytest.approx(0, abs=1e-9)


def test_growth_data_size_tags_and_observed_mortality():
    document = managed()
    tag = {"series": "tags", "release_size": 55, "years_at_liberty": 1, "fleet": "trawl", "year": 2003}
    document["data"] |= {
        "increments": [{"series": "molts", "size": size, "increment": size / 6, "cv": 0.2} for size in (80, 60, 70)],
        "size_tags": [tag | {"recapture_size": 65, "count": 7}, tag | {"recapture_size": 75, "count": 3}],
        "mortality": [{"series": "z", "year": 2003, "value": 0.4, "cv": 0.3}],
    }
    fit = Model.from_dict(document | {"increments": {"molts": {"likelihood": "lognormal"}}}).fit()
    assert drawn(figures.growth_increments(fit).axes[0].lines[0]) == pytest.approx(np.outer([60, 70, 80], [1, 1 / 6]))
    observed, predicted = figures.tag_recaptures(fit).axes[0].lines
    assert observed.get_ydata().tolist() == [0, 7, 3, 0, 0, 0]
    assert predicted.get_ydata().sum() == pytest.approx(10, rel=1e-3)
    assert drawn(figures.observed_mortality(fit).axes[0].lines[1]).tolist() == [[2003, 0.4]]


def test_removals_and_fishing_mortality_are_the_fleets_own():
    _, retained = figures.removals(plain()).axes[0].lines
    assert retained.get_ydata() == pytest.approx(plain().table("catch_fits")["predicted"])
    (rates,) = figures.fishing_mortality(plain()).axes[0].lines
    assert np.log(rates.get_ydata()).mean() == pytest.approx(
        plain().parameters.loc["fleets.pot.fishing.log_mean", "estimate"], abs=1e-4
    )


def test_awkward_names_are_drawn_as_they_are():
    figure = figures.spawning_biomass([awkward()] * 4, labels=AWKWARD[:4])
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(AWKWARD[:4])
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_figure_of_a_fit_that_did_not_converge_says_so():
    assert "NOT CONVERGED" in words(figures.numbers_at_size(unconverged()))
    assert "NOT CONVERGED" not in words(figures.numbers_at_size(plain()))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: figures.indices(plain(), "survy"), 'did you mean "survey"'),
        (lambda: figures.at_size(plain(), "selectivty"), 'did you mean "selectivity"'),
        (lambda: figures.tag_recaptures(plain()), "has nothing for"),
        (lambda: figures.random_effects(plain()), "has nothing for"),
        (lambda: figures.status([plain()]), "expected one fit"),
        (lambda: figures.catch("results"), "expected a fit"),
    ],
)
def test_a_wrong_request_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def test_pyplot_is_never_started():
    code = "import sys, gmacs.figures, gmacs.report.page; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_public_figure_is_exported_and_in_the_manual():
    functions = inspect.getmembers(figures, inspect.isfunction)
    own = [name for name, each in functions if each.__module__ == "gmacs.report.figures"]
    assert [name for name in own if name[0] != "_"] == figures.__all__
    manual = (ROOT / "docs" / "report.md").read_text(encoding="utf-8")
    assert [name for name in figures.__all__ if f"`{name}(" not in manual] == []
