import numpy as np
import pytest

import gmacs
from models import BREAKS, bare


def overstated(true_size=40, stated_size=400, **options):
    """Samples from a steady stock that claim to be ten times as large as they are."""
    document = bare(years=[1801, 2100], fleets={"trawl": {}}, compositions={"survey": options})
    numbers = gmacs.Model.from_dict(document | {"compositions": {}}).objective().report()["numbers"][0, 0, 0]
    rng = np.random.default_rng(3)
    row = {
        "series": "survey",
        "fleet": "trawl",
        "season": "year",
        "sample_size": stated_size,
        "sizes": BREAKS[:-1].tolist(),
    }
    samples = {year: rng.multinomial(true_size, numbers / numbers.sum()).tolist() for year in range(1801, 2101)}
    document["data"] = {"compositions": [row | {"year": year, "values": values} for year, values in samples.items()]}
    document["natural_mortality"] = {"start": 0.3, "bounds": [0.01, 2]}
    return gmacs.Model.from_dict(document)


@pytest.mark.parametrize("method", ["francis", "mcallister-ianelli"])
def test_the_true_sample_size_is_recovered(method, tmp_path):
    analysis = gmacs.reweight(overstated(), method, out=tmp_path)
    assert analysis.converged
    # Three standard errors of a variance from 300 samples.
    assert analysis.summary["sample_size_weights"]["survey"] == pytest.approx(0.1, rel=3 * np.sqrt(2 / 300))
    assert gmacs.load(tmp_path / "reweighted").fit().objective == pytest.approx(analysis.fit.objective, abs=1e-6)


def test_running_out_of_iterations_is_not_convergence():
    analysis = gmacs.reweight(overstated(stated_size=40_000), iterations=1)
    assert not analysis.converged
    assert "NOT CONVERGED" in analysis.summary["warnings"][0]


def test_estimated_sample_sizes_are_left_alone():
    with pytest.raises(gmacs.InputError, match="its sample sizes are estimated"):
        gmacs.reweight(overstated(likelihood="dirichlet_multinomial", multiplier={"start": 1, "scale": "log"}))
