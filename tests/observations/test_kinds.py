"""The model file, the classes in Python and the core agree on which kinds of data and likelihoods there are."""

import inspect
import re
from typing import get_args, get_type_hints

import pytest

from gmacs import InputError, Model
from gmacs.observations.amounts import Amounts
from gmacs.observations.compositions import Compositions
from gmacs.observations.increments import Increments
from gmacs.observations.kinds import KINDS
from gmacs.observations.likelihoods.compositions import LIKELIHOODS, CompositionLikelihood, ScalableVariance
from gmacs.observations.tags import Tags
from gmacs.results.fits_to_data import fits
from gmacs.spec.data import OBSERVED, ROW_TYPES
from gmacs.spec.model import Spec
from models import state
from observation_cases import CASES, Case
from stocks import ROOT

HEADERS = {
    Amounts: "amounts.hpp",
    Compositions: "composition_likelihoods.hpp",
    Increments: "increments.hpp",
    Tags: "tag_likelihoods.hpp",
}


def test_every_table_of_observations_has_a_kind():
    assert set(KINDS) == set(OBSERVED) == set(ROW_TYPES) - {"covariates"}
    assert len({each.kind.fits_table for each in KINDS.values()}) == len(KINDS)


@pytest.mark.parametrize("table", KINDS)
def test_a_kind_has_the_options_and_likelihoods_of_the_model_file(table):
    kind = KINDS[table].kind
    assert not inspect.isabstract(KINDS[table])
    assert get_args(get_type_hints(Spec)[table])[1] is kind.options
    assert set(get_args(kind.options.model_fields["likelihood"].annotation)) == set(kind.likelihoods)
    assert {option for each in kind.likelihoods.values() for option in each.own_options} <= set(
        kind.options.model_fields
    )


@pytest.mark.parametrize(("family", "header"), HEADERS.items())
def test_the_core_has_the_same_likelihoods(family, header):
    text = (ROOT / "cpp" / "gmacs" / "observations" / header).read_text(encoding="utf-8")
    names = set(re.findall(r'(?:likelihood [=!]= |^ +\{)"(\w+)"', text, re.MULTILINE))
    # A formula is not among the core's own names: it arrives as steps.
    names |= {"formula"} if family in (Amounts, Compositions) else set()
    assert names == {name for each in KINDS.values() if issubclass(each, family) for name in each.kind.likelihoods}


def test_a_likelihood_that_lacks_a_part_cannot_be_made():
    class Unfinished(CompositionLikelihood):
        name = "unfinished"

    with pytest.raises(TypeError, match=r"abstract.*draw"):
        Unfinished()
    for each in LIKELIHOODS.values():
        assert isinstance(each, ScalableVariance) == ("analytic_variance" in each.own_options)


@pytest.mark.parametrize(("table", "likelihood"), CASES)
def test_each_has_its_table_of_fits(table, likelihood):
    columns, rows = fits(state(Case(table, likelihood, 1, everything=True).document), KINDS[table])
    assert {"series", "observed", "predicted"} <= set(columns)
    assert {len(row) for row in rows} == {len(columns)}


@pytest.mark.parametrize(
    ("table", "likelihood", "option"),
    [
        ("indices", "normal", "degrees_of_freedom"),
        ("compositions", "dirichlet", "floor"),
        ("compositions", "multinomial", "floor"),
        ("increments", "gamma", "outlier_share"),
    ],
)
def test_the_option_of_another_likelihood_is_refused(table, likelihood, option):
    document = Case(table, likelihood, 1, everything=True).document
    document[table]["tested"][option] = 0.5
    with pytest.raises(InputError, match=f"{table}.tested: {option} belongs to .* not to {likelihood}"):
        Model.from_dict(document)
