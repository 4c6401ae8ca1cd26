# Usage: Rscript manual.R PAGE...
# Runs the R blocks of the manual's pages, in the current folder. A fit that does not converge is an error.
for (page in commandArgs(TRUE)) {
  text <- paste(readLines(page, encoding = "UTF-8"), collapse = "\n")
  blocks <- regmatches(text, gregexpr("(?s)(?<=\n```r\n).*?(?=\n```)", text, perl = TRUE))[[1]]
  stopifnot(length(blocks) > 0)
  withCallingHandlers(
    source(exprs = parse(text = blocks), local = new.env(), print.eval = TRUE),
    gmacs_not_converged = function(warning) stop(conditionMessage(warning))
  )
  cat(page, "ran:", length(blocks), "blocks\n")
}
