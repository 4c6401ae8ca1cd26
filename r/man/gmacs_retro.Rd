\name{gmacs_retro}
\alias{gmacs_retro}
\alias{gmacs_assess}
\alias{gmacs_equilibrium}
\alias{gmacs_jitter}
\alias{gmacs_mcmc}
\alias{gmacs_mse}
\alias{gmacs_profile}
\alias{gmacs_project}
\alias{gmacs_residuals}
\alias{gmacs_reweight}
\alias{gmacs_simulate}
\alias{gmacs_analysis}
\title{Diagnostics, projections and MCMC}
\description{Each runs the analysis of that name. The manual's \file{docs/workflow.md} says what they compute.}
\usage{
gmacs_retro(...)
gmacs_jitter(...)
gmacs_profile(...)
gmacs_simulate(...)
gmacs_reweight(...)
gmacs_residuals(...)
gmacs_equilibrium(...)
gmacs_project(...)
gmacs_mse(...)
gmacs_mcmc(...)
gmacs_assess(...)
}
\arguments{
  \item{...}{A model, a fit or the path of either; then the analysis's own arguments, as in
    \code{gmacs_retro(fit, peels = 5)}. All take \code{random}, \code{map}, \code{out} (a folder to write to) and
    \code{workers}. Random numbers come from \code{seed}, and not from \code{set.seed}.}
}
\value{
  An analysis, with \code{$converged}, \code{$summary}, \code{$fit}, \code{$table_names} and \code{$table(name)}.
  After MCMC, \code{$posterior} is an array by draw, chain and parameter, on the natural scale.
  \code{gmacs_assess} gives a list of analyses.
}
