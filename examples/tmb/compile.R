# Rscript compile.R TEMPLATE.cpp [INCLUDE], where INCLUDE is the folder from gmacs.get_include().
# The library is made beside the template. TMBad is the quicker of TMB's two engines.
arguments <- commandArgs(trailingOnly = TRUE)
include <- if (length(arguments) > 1) paste0("-I", shQuote(normalizePath(arguments[2])))
setwd(dirname(arguments[1]))
flags <- paste("-O2 -std=gnu++17 -w", include)
invisible(TMB::compile(basename(arguments[1]), flags, framework = "TMBad", safebounds = FALSE, openmp = FALSE))
