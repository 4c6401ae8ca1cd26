\name{gmacs-package}
\alias{gmacs-package}
\alias{gmacs}
\alias{gmacs_call}
\alias{gmacs_get_include}
\alias{gmacs_input_error}
\alias{gmacs_warning}
\alias{gmacs_not_converged}
\title{Size-structured stock assessment}
\description{
  Python's \code{gmacs.name()} is \code{gmacs_name()} here, and its \code{fit.name} is \code{fit$name}.
  Arguments go on to Python, which has their defaults. The manual's \file{docs/python.md} lists them,
  and \file{docs/r.md} walks through a year's assessment.
}
\usage{
gmacs_call(.name, ...)
gmacs_get_include()
}
\arguments{
  \item{.name}{The name of any public function of Python's gmacs.}
  \item{...}{Its arguments.}
}
\value{
  Tables are plain data frames, with years as integers and \code{NA} for what is missing.
  \code{gmacs_get_include} gives the folder of the C++ headers.
}
\section{Choosing Python}{
  Python starts with the first call. It is the one named by the environment variable \env{RETICULATE_PYTHON} or by
  \code{reticulate::use_virtualenv}; otherwise the one beside the \command{gmacs} command on the path.
  It must have the same version of gmacs as this package.
}
\section{Conditions}{
  Bad input is an error of class \code{gmacs_input_error}. Warnings have the class \code{gmacs_warning}, and one that
  a fit or an analysis has not converged also has \code{gmacs_not_converged}.
}
\section{Keeping results}{
  Models, fits, analyses and objectives survive \code{saveRDS}, \code{save} and parallel workers. A model that was
  read from ADMB's files comes back as a native one with the same objective.
}
\seealso{\code{\link{gmacs_load}}, \code{\link{gmacs_fit}}, \code{\link{gmacs_retro}}, \code{\link{gmacs_objective}},
  \code{\link{gmacs_plot}}}
