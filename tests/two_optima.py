"""A made-up stock whose survey has two stories, so that its optima can be found by hand."""

import numpy as np
from scipy import optimize, stats

from gmacs import Model
from models import YEARS, bare, index_rows

CV, HIGH, LOW, FREEDOM = 0.15, 8.0, 7.0, 2
# The log recruitment that each year's survey would have alone.
STORIES = np.array([HIGH, LOW, HIGH, HIGH, LOW, HIGH, LOW, HIGH])


def document(start, stories=STORIES):
    """Unfished, so that the survey is in proportion to recruitment. Student's t treats one story as outliers."""
    made = bare(
        fleets={"trawl": {}},
        indices={"survey": {"catchability": 1, "likelihood": "student_t", "degrees_of_freedom": FREEDOM}},
        data={"indices": index_rows(cv=CV)},
    )
    made["recruitment"]["log_mean"] = {"start": 0}
    for_one_recruit = np.array(Model.from_dict(made).objective().report()["predicted"]["indices.survey"])
    made["data"]["indices"] = index_rows((for_one_recruit * np.exp(stories)).tolist(), cv=CV)
    made["recruitment"]["log_mean"] = {"start": start, "bounds": [0, 15]}
    return made


def losses(log_mean):
    """Of each year's survey, less a constant."""
    return dict(zip(YEARS, -stats.t.logpdf(STORIES, FREEDOM, log_mean, np.sqrt(np.log1p(CV**2))), strict=True))


def optimum(near):
    found = optimize.minimize_scalar(
        lambda x: sum(losses(x).values()), bounds=(near - 0.3, near + 0.3), options={"xatol": 1e-10}
    )
    return found.x, found.fun
