\name{gmacs_advance}
\alias{gmacs_advance}
\alias{gmacs_bridge}
\alias{gmacs_compare}
\alias{gmacs_status}
\alias{gmacs_fallback}
\title{From last year's assessment to this year's}
\description{
  \code{gmacs_advance} adds a year to a model. \code{gmacs_bridge} makes the differences between two models one at a
  time, and \code{gmacs_compare} sets fits side by side. \code{gmacs_status} and \code{gmacs_fallback} give the
  assessment document's tables of status and of Tiers 4 and 5.
  The manual's \file{docs/a-year.md} and \file{docs/document.md} describe them.
}
\usage{
gmacs_advance(.model, ...)
gmacs_bridge(...)
gmacs_compare(...)
gmacs_status(...)
gmacs_fallback(...)
}
\arguments{
  \item{.model}{Last year's model.}
  \item{...}{For \code{gmacs_advance}, \code{data} (new rows: a data frame, a file, or a list of them) and
    \code{values} (new yearly values by name).
    For \code{gmacs_bridge}, the old and the new model or fit.
    For \code{gmacs_compare}, several fits, or one list of them whose names label the columns.
    For \code{gmacs_status}, a fit, and optionally \code{history} and \code{past}.
    For \code{gmacs_fallback}, \code{survey} and \code{catch}, as data frames or files.}
}
\value{
  \code{gmacs_advance} gives a model, whose \code{$changes} and \code{$needs} list what was done and what is left.
  The others give an \link[=gmacs_analysis]{analysis}.
}
