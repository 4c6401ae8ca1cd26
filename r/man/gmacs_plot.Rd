\name{gmacs_plot}
\alias{gmacs_plot}
\alias{plot.gmacs_fit}
\alias{plot.gmacs_analysis}
\alias{gmacs_write_report}
\title{Figures and reports}
\description{
  \code{gmacs_plot} draws one of the report's figures on the current device, as an image, or writes it to a file.
  \code{gmacs_write_report} writes the whole report.
}
\usage{
gmacs_plot(x, figure = NULL, ..., file = NULL, dpi = 200)
\method{plot}{gmacs_fit}(x, y = NULL, ...)
\method{plot}{gmacs_analysis}(x, y = NULL, ...)
gmacs_write_report(...)
}
\arguments{
  \item{x}{A fit, a list of fits, or an analysis. The names of a list label its fits.}
  \item{figure, y}{A function of Python's \code{gmacs.figures}, such as \code{"indices"} or \code{"compositions"}.
    By default it is spawning biomass, or the analysis's own figure.}
  \item{...}{For a figure, its own arguments, such as \code{series}. For the report, a fit or a list of fits, then
    \code{out} (an \file{.html}, \file{.docx}, \file{.xlsx} or \file{.qmd} file), \code{analyses},
    \code{template} and the other arguments of Python's \code{write_report}.}
  \item{file}{A file to write in place of drawing. Its ending, such as \file{.png}, \file{.pdf} or \file{.svg}, gives
    the format.}
  \item{dpi}{Pixels to the inch.}
}
\value{Invisibly, \code{x}, or the path of the report.}
