\name{gmacs_objective}
\alias{gmacs_objective}
\title{The objective, as from TMB's MakeADFun}
\description{A function of the fixed effects on their estimation scales, with any random effects integrated out.}
\usage{gmacs_objective(.model, ...)}
\arguments{
  \item{.model}{A model.}
  \item{...}{\code{random}, the groups of deviations to integrate out; and \code{map}, a named list of factors as in
    TMB.}
}
\value{
  A list of \code{par}, \code{lower} and \code{upper}; the functions \code{fn(x)}, \code{gr(x)} and \code{he(x)}; and
  \code{report(x)}, \code{sdreport(x)} (a fit), \code{simulate(x, seed = )} (a model) and
  \code{check_consistency(x, n = )}. The last four need \code{x}: no best point is remembered.
}
\examples{
obj <- gmacs_objective(gmacs_load(gmacs_example("king_crab")), map = list(natural_mortality = factor(NA)))
obj$fn(obj$par)
## To minimise it: nlminb(obj$par, obj$fn, obj$gr, obj$he, lower = obj$lower, upper = obj$upper)
}
