\name{gmacs_fit}
\alias{gmacs_fit}
\alias{gmacs_load_fit}
\alias{gmacs_save}
\alias{gmacs_table}
\alias{coef.gmacs_fit}
\alias{vcov.gmacs_fit}
\alias{logLik.gmacs_fit}
\alias{nobs.gmacs_fit}
\alias{summary.gmacs_fit}
\title{Fit a model, and look at the fit}
\description{A fit that has not converged gives a warning, and says so whenever it is printed or plotted.}
\usage{
gmacs_fit(.model, ...)
gmacs_load_fit(...)
gmacs_save(x, path)
gmacs_table(x, name)
\method{coef}{gmacs_fit}(object, scale = c("natural", "estimation"), random = FALSE, ...)
\method{vcov}{gmacs_fit}(object, scale = c("natural", "estimation"), random = FALSE, ...)
\method{logLik}{gmacs_fit}(object, ...)
\method{nobs}{gmacs_fit}(object, ...)
\method{summary}{gmacs_fit}(object, ...)
}
\arguments{
  \item{.model}{A model.}
  \item{...}{For \code{gmacs_fit}, the arguments of Python's \code{Model.fit}, such as \code{random}, \code{map},
    \code{start}, \code{reml} and \code{bias_correct}. For \code{gmacs_load_fit}, a saved fit or a folder of results.}
  \item{x}{A fit; or a model to save, or an analysis to take a table from.}
  \item{path}{A file for a fit, or a folder for a model. The command line and Python read both.}
  \item{name}{One of \code{x$table_names}.}
  \item{object}{A fit.}
  \item{scale}{The estimation scale is that of \code{\link{gmacs_objective}}. On the natural scale the covariance is
    by the delta method. A parameter without a standard error has \code{NA}.}
  \item{random}{Whether to include the random effects.}
}
\value{
  A fit, with \code{fit$converged}, \code{fit$reference_points}, \code{fit$ssb}, \code{fit$parameters} and the rest
  of \code{names(fit)}. \code{fit$summary} is \file{summary.json} as a list, and \code{summary(fit)} has the main
  tables.
}
\section{The likelihood}{
  \code{logLik} is minus the objective, with its weights, priors and penalties. Its \code{df} counts the estimated
  parameters that are not integrated out, and \code{nobs} the observations, of which a composition is one.

  With random effects it is the marginal likelihood, and \code{AIC} is the marginal AIC.
  Without them it is a penalised likelihood, and each deviation counts as a whole parameter although its penalty
  holds it back. Its AIC then cannot choose between models with different deviations, priors or penalties.
  Under REML \code{df} is \code{NA}, and so is the AIC.
}
\examples{
fit <- gmacs_fit(gmacs_load(gmacs_example("king_crab")))
fit
tail(fit$ssb, 3)
confint(fit, "natural_mortality.value")
}
