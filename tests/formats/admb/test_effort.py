"""Effort extrapolation in each pattern of rows, against the rules of ADMB's source written out plainly."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gmacs
from admb_folder import BASE, FIRST, TRAWL, Stock
from gmacs.results.state import State

BOTH = replace(TRAWL, sex=0, level=15, effort=2)
EARLY = replace(BOTH, effort_only=(2001, 2002), averaged=(2004, 2005))
PATTERNS = {
    "one series": (EARLY,),
    "other rows to average": (EARLY, replace(BOTH, kind=2, effort_only=(2001, 2002), averaged=(2006, 2008))),
    "other seasons": (EARLY, replace(BOTH, season=2, effort_only=(2003,), averaged=(2004, 2007))),
    "other efforts": (EARLY, replace(EARLY, kind=2, effort=3, years=(2002, 2004, 2005))),
    "a catch after effort alone": (EARLY, replace(BOTH, kind=2)),
    "effort alone after a catch": (replace(BOTH, kind=2), EARLY),
    "a catch after an empty row": (replace(EARLY, effort=0), replace(BOTH, kind=2)),
    "an averaged row without a catch": (replace(EARLY, averaged=(2002, 2004)),),
    "females after an empty row": (BOTH, replace(EARLY, sex=2, effort=0), replace(BOTH, sex=2, kind=2)),
    "no catch at all": (replace(BOTH, effort=0, years=(2003,), effort_only=(2003,)),),
}


def loaded(folder, series):
    return Stock(version=37, headed=1, extrapolates=1, catches=(*BASE["catches"][:3], *series)).load(folder)


def rates_of(model):
    """The trawl's F, by year, season and sex."""
    return State(model._problem, model._problem.start).fishing_rates[..., 1]


def as_in_admb(series, control):
    rows = [(each, year) for each in series for year in each.years]
    deviations, of_females = (
        iter(each.value for each in own) for own in (control.deviations, control.female_deviations)
    )
    rates = np.zeros((8, 4, 2))
    for year, season in sorted({(year, each.season) for each, year in rows}):
        here = [each for each, own in rows if (own, each.season) == (year, season)]
        females = [each for each in here if each.sex == 2]
        male = control.mean.value + (year not in here[0].effort_only and next(deviations))
        female = (
            male + control.offset.value + (bool(females) and year not in females[0].effort_only and next(of_females))
        )
        rates[year - FIRST, season - 1] = np.exp([male, female])
    before = rates.copy()
    for each, year in rows:
        if year in each.effort_only and each.effort:
            total = sum(before[own - FIRST, each.season - 1] for own in each.averaged)
            rates[year - FIRST, each.season - 1] = (year - 1995) * total / sum(own - 1995 for own in each.averaged)
    return rates


@pytest.mark.parametrize("name", PATTERNS)
def test_fishing_mortality(name, tmp_path):
    model = loaded(tmp_path, PATTERNS[name])
    control = model._source.admb.translation.control.fishing[1]
    assert_allclose(rates_of(model), as_in_admb(PATTERNS[name], control), rtol=1e-12)
    fitted = State(model._problem, model._problem.start).series("catch").values()
    assert sum(len(each.nll) for each in fitted) == 24 + sum(len({*s.years} - {*s.effort_only}) for s in PATTERNS[name])
    assert bool(model._source.spec.fleets["trawl"].fishing.effort_years) == (name == "one series")


def test_each_sex_takes_its_own_series(tmp_path):
    model = loaded(tmp_path, (replace(EARLY, sex=1), replace(EARLY, sex=2, averaged=(2007,))))
    males, females = rates_of(model)[:, 2].T
    assert_allclose([males[0], females[0]], [6 * males[3:5].sum() / (9 + 10), 6 * females[6] / 12])
    assert any("ADMB gives none to the other sex" in each for each in model.warnings)


def test_the_native_form_does_not_depend_on_the_order_of_its_rows(tmp_path):
    model = loaded(tmp_path / "admb", PATTERNS["a catch after effort alone"])
    model.save(tmp_path / "native")
    native = gmacs.load(tmp_path / "native")
    turned = native.update({"data.catch": native.data["catch"][::-1]})
    assert_allclose(rates_of(native), rates_of(model), rtol=1e-10)  # a saved model's numbers are rounded
    assert_allclose(rates_of(turned), rates_of(native), rtol=1e-12)
    unknown = [*native.to_dict()["fleets"]["trawl"]["fishing"]["effort_series"], {"series": "longline"}]
    (warning,) = set(native.update({"fleets.trawl.fishing.effort_series": unknown}).warnings) - set(native.warnings)
    assert 'no catches of a series "longline"' in warning
