"""Small sound models for the fuzzers to damage. Between them they use most options of both formats."""

from pathlib import Path

import gmacs
from admb_folder import Stock
from admb_options import OPTIONS
from models import fished, population, seasons


def admb_folders(scratch: Path, every: int = 1) -> list[Path]:
    changes = list(OPTIONS.values())[::every]
    return [Stock(**each).write(scratch / str(k)) for k, each in enumerate(changes)]


def native_models() -> list[gmacs.Model]:
    """What ADMB's files cannot ask for."""
    documents = [fished(management={"tier": 3, "directed": ["pot"]}) for _ in range(5)]
    solved, exploited, driven, moving, written = documents
    solved["fleets"]["pot"]["fishing"] = {"method": "hybrid"}
    exploited["fleets"]["pot"]["fishing"] = {"method": "pope"}
    exploited["seasons"][0]["fishing"] = "exploitation"
    driven["recruitment"]["stock_recruitment"] = {"steepness": 0.7}
    driven["data"]["mortality"] = [{"series": "z", "year": 2003, "value": 0.4, "cv": 0.2}]
    driven["data"]["increments"] = [{"series": "tags", "size": size, "increment": size / 6} for size in (60, 80)]
    moving["population"] = population(areas=["north", "south"])
    moving["seasons"] = seasons(("year", 1, "survival movement growth recruitment"))
    moving["movement"] = [{"source": "north", "destination": "south", "share": {"start": 0.2, "scale": "logit"}}]
    release = {"series": "tags", "release_year": 2002, "release_season": "year", "release_area": "north"}
    moving["data"]["area_tags"] = [
        release | {"year": 2004, "season": "year", "area": area} for area in ("north", "south")
    ]
    written["natural_mortality"] = {"formula": "where(size < 80, m * (80 / size)^0.5, m)", "m": {"start": 0.25}}
    written["indices"]["survey"]["nll"] = "-dgamma(observed, 25, rate = 25 / predicted, log = TRUE)"
    written["compositions"] = {"survey": {"nll": "-dmultinom(sample_size * observed, prob = predicted, log = TRUE)"}}
    written["penalties"] = {"small": {"nll": "sum(recruitment.deviations^2)"}}
    return [gmacs.Model.from_dict(document) for document in documents]
