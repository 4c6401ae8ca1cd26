\name{gmacs_load}
\alias{gmacs_load}
\alias{gmacs_model}
\alias{gmacs_example}
\alias{gmacs_fix}
\alias{gmacs_free}
\alias{gmacs_update}
\alias{gmacs_without}
\alias{update.gmacs_model}
\title{Read, make and change a model}
\description{A model never changes: each of these returns a new one.}
\usage{
gmacs_load(...)
gmacs_model(document)
gmacs_example(name = "king_crab")
gmacs_fix(.model, ...)
gmacs_free(.model, ...)
gmacs_update(.model, ...)
gmacs_without(.model, ...)
\method{update}{gmacs_model}(object, ...)
}
\arguments{
  \item{...}{For \code{gmacs_load}, a folder with \file{model.toml} or ADMB's \file{gmacs.dat}, and optionally
    \code{par}, \code{layout} and \code{admb_version}.
    For \code{gmacs_fix} and \code{gmacs_free}, a vector of parameters' names, or values by name.
    For \code{gmacs_update}, new values by their dotted names; \code{NULL} removes a key.
    Values by name may be separate arguments or one named list.
    For \code{gmacs_without}, names of series of data.}
  \item{document}{What \file{model.toml} would hold, as nested lists, with data frames for the tables of data.}
  \item{name}{A simulated example: king_crab, snow_crab, two_area, lobster, per_recruit, strategies or state_space.}
  \item{.model, object}{A model.}
}
\value{
  A model. \code{model$parameters} is a data frame, \code{model$data} a list of them, and \code{model$to_dict()} the
  whole document. \code{names(model)} lists its other parts. \code{gmacs_example} gives the example's folder.
}
\examples{
model <- gmacs_load(gmacs_example("king_crab"))
model |>
  gmacs_fix(natural_mortality.value = 0.2) |>
  gmacs_update(indices.survey.weight = 2)
}
