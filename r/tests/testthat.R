# Nothing is skipped: without Python's gmacs, these fail.
library(testthat)
library(gmacs)
invisible(compiler::enableJIT(0)) # compiling code that runs once takes longer than running it

test_check("gmacs")
