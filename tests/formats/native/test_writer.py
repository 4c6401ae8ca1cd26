"""A model that is saved reads back as the same model."""

import csv
import re
import tomllib

import numpy as np
import pytest

import gmacs
from gmacs import InputError, Model
from gmacs.results.state import State
from models import BREAKS, catch_rows, composition_rows, fished, index_rows
from native_files import at_start
from random_models import random_model
from stocks import EXAMPLES, ROOT, STOCKS, stock

ASSESSMENTS = sorted(path.parent.name for path in STOCKS.glob("*/gmacs.dat")) or ["smbkc"]
NATIVE = [*sorted(EXAMPLES.glob("*/model.toml")), ROOT / "tests" / "samples" / "format_1" / "model.toml"]


def saved_again(model, folder):
    """The TOML that was written, once it is known to give the same parameters and objective."""
    model.save(folder)
    again = gmacs.load(folder)
    old, new = model._problem, again._problem
    assert new.unknowns == old.unknowns
    assert new.spec.data == old.spec.data
    assert new.spec.management == old.spec.management
    steps = np.random.default_rng(1).normal(0, 1e-3, len(old.start)) * np.abs(old.start).clip(0.01, 1)
    moved = np.clip(old.start + steps, old.lower, old.upper)
    assert at_start(again).components == pytest.approx(at_start(model).components, rel=1e-12, abs=1e-9)
    assert State(new, moved).objective == pytest.approx(State(old, moved).objective, rel=1e-12)
    assert at_start(again).ssb == pytest.approx(at_start(model).ssb, rel=1e-12)
    return tomllib.loads((folder / "model.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ASSESSMENTS)
def test_an_admb_model_converts(name, tmp_path):
    """Its numbers are rounded to 12 digits."""
    model = gmacs.load(stock(name))
    model.save(tmp_path)
    again = gmacs.load(tmp_path)
    old, new = model._problem, again._problem
    assert (new.names, new.phases.tolist()) == (old.names, old.phases.tolist())
    for part in ("start", "lower", "upper"):
        assert getattr(new, part) == pytest.approx(getattr(old, part), rel=1e-11, abs=1e-11)
    assert new.spec.management == old.spec.management
    steps = np.random.default_rng(1).normal(0, 1e-3, len(old.start)) * np.abs(old.start).clip(0.01, 1)
    moved = np.clip(old.start + steps, old.lower, old.upper)
    assert State(new, moved).objective == pytest.approx(State(old, moved).objective, rel=1e-10)
    before, after = model.evaluate(), again.evaluate()
    for part in ("objective", "components", "ssb"):
        assert after[part] == pytest.approx(before[part], rel=1e-9)
    assert after["reference_points"].get("ofl", 0) == pytest.approx(before["reference_points"].get("ofl", 0), rel=1e-9)
    assert not re.search(r"[1-9]\d{12}", (tmp_path / "model.toml").read_text(encoding="utf-8").replace(".", ""))
    assert "size" not in (tmp_path / "compositions.csv").read_text().split("\n")[0].split(",")


def test_only_noise_is_rounded_in_a_native_model(tmp_path):
    rows = [row | {"value": 1100 * 1.1, "cv": 1 / 3} for row in index_rows()]
    Model.from_dict(fished(natural_mortality=0.1 + 0.2, data={"indices": rows})).save(tmp_path)
    assert "natural_mortality = 0.3\n" in (tmp_path / "model.toml").read_text()
    assert f",1210,{1 / 3}\n" in (tmp_path / "indices.csv").read_text()


@pytest.mark.parametrize("path", NATIVE, ids=lambda path: path.parent.name)
def test_a_native_model_is_saved(path, tmp_path):
    saved_again(gmacs.load(path), tmp_path)


@pytest.mark.parametrize("seed", range(20))
def test_a_model_of_any_options_is_saved(seed, tmp_path):
    saved_again(Model.from_dict(random_model(seed)), tmp_path)


@pytest.mark.parametrize("name", ["=1+1", "<script>", "NA", "-", "#1", "'=x", 'a "b", c;d', " é ", "1.0", "a.b"])
def test_any_name_stays_text(name, tmp_path):
    document = fished(indices={}, data={"catch": catch_rows(series=name, fleet=name)})
    document["fleets"][name] = document["fleets"].pop("pot")
    assert name in saved_again(Model.from_dict(document), tmp_path)["fleets"]
    with (tmp_path / "catch.csv").open(encoding="utf-8-sig") as file:
        assert not any(cell.startswith(("=", "-")) for row in csv.reader(file) for cell in row)


def test_series_that_differ_only_in_case_stay_apart(tmp_path):
    document = fished(indices={}, data={"indices": index_rows(series="a") + index_rows(series="A")})
    assert saved_again(Model.from_dict(document), tmp_path)["indices"] == {"a": {}, "A": {}}


def test_samples_on_other_bins_and_repeated_samples(tmp_path):
    rows = composition_rows()[:4] + composition_rows(BREAKS[:-1:2])[4:] + composition_rows(seed=2)[:1]
    saved_again(Model.from_dict(fished(indices={}, data={"compositions": rows})), tmp_path)


def test_what_would_not_read_back_is_not_written(tmp_path):
    model = Model.from_dict(fished(indices={}, data={"compositions": composition_rows(sample="NA")}))
    with pytest.raises(InputError, match="would not read back the same"):
        model.save(tmp_path)
    assert not list(tmp_path.iterdir())


RATE = {"start": 0.2, "bounds": [0.1, 1], "phase": 2, "scale": "log", "prior": {"lognormal": [0.2, 0.3]}}


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ({"curve": "constant", "value": {"start": 0.2, "phase": 0, "scale": "log"}}, 0.2),
        ([0.5, 0.4, 0.3, 0.2, 0.2, 0.2], None),
        ([{"value": 0.5}, {"value": 0.4}], None),
        (RATE | {"blocks": [RATE | {"years": [2003, 2003]}]}, RATE | {"blocks": [{"years": 2003, "start": 0.2}]}),
        (RATE | {"blocks": [{"from_year": 2003, "start": 0.3, "phase": 1}]}, None),
        (
            RATE | {"blocks": [{"from_year": 2003, "start": 0.3, "bounds": None, "prior": None}]},
            RATE | {"blocks": [{"from_year": 2003, "start": 0.3, "bounds": [-np.inf, np.inf], "prior": False}]},
        ),
        ({"start": 0.2, "phase": 0, "scale": "log", "blocks": [{"years": 2003, "effect": "add", "start": 1}]}, None),
        ({"value": 0.2, "blocks": [{"years": [2003, 2004], "start": 0.4}]}, None),
        (RATE | {"deviations": {"years": [[2002, 2002], [2005, 2005]], "sd": 0.1}}, None),
        ({"value": "fleets.pot.discard_mortality"}, None),
    ],
)
def test_the_shortest_form_is_written(given, written, tmp_path):
    model = Model.from_dict(fished(natural_mortality=given))
    assert saved_again(model, tmp_path)["natural_mortality"] == (written or given)


def test_saving_never_overwrites_the_model_s_own_files(tmp_path):
    Model.from_dict(fished()).save(tmp_path)
    (tmp_path / "model.toml").write_text(text := "# mine\n" + (tmp_path / "model.toml").read_text())
    with pytest.raises(InputError):
        gmacs.load(tmp_path).save(tmp_path)
    assert (tmp_path / "model.toml").read_text() == text
