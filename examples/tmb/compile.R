# Rscript compile.R TEMPLATE.cpp [INCLUDE [FLAG]], where INCLUDE is the folder from gmacs.get_include().
# The library is made beside the template. TMBad is the quicker of TMB's two engines.
# FLAG is the compiler's optimisation: -O2 unless given.
arguments <- commandArgs(trailingOnly = TRUE)
include <- if (length(arguments) > 1) paste0("-I", shQuote(normalizePath(arguments[2])))
setwd(dirname(arguments[1]))
flags <- paste(if (length(arguments) > 2) arguments[3] else "-O2", "-std=gnu++17 -w", include)
invisible(TMB::compile(basename(arguments[1]), flags, framework = "TMBad", safebounds = FALSE, openmp = FALSE))
