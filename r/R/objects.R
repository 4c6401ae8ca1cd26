# Models, fits and analyses. Each holds a Python object, and bytes from which to make that again: a pointer does not
# survive saveRDS, an .RData file, or the way back from a parallel worker.

new_object <- function(class, object, kept) {
  held <- list2env(list(object = object, kept = kept), parent = emptyenv())
  structure(held, class = c(paste0("gmacs_", class), "gmacs_object"))
}

is_alive <- function(object) !is.null(object) && !reticulate::py_is_null_xptr(object)

pointer <- function(x) {
  calls <- python()$calls
  if (!is_alive(.subset2(x, "object"))) assign("object", answered(calls$revive(.subset2(x, "kept"))), envir = x)
  .subset2(x, "object")
}

`$.gmacs_object` <- function(x, name) {
  answer <- python()$calls$get(pointer(x), name)
  if (identical(answer$value$kind, "method")) function(...) call_python(x, name, list(...)) else answered(answer)
}

`[[.gmacs_object` <- function(x, i, ...) `$.gmacs_object`(x, i)

`$<-.gmacs_object` <- function(x, name, value) {
  refuse('cannot change "', name, '": gmacs_update, gmacs_fix, gmacs_free and gmacs_without each return a new model')
}

`[[<-.gmacs_object` <- function(x, i, ..., value) `$<-.gmacs_object`(x, i, value)

names.gmacs_object <- function(x) call_python("r", "members", list(x))

.DollarNames.gmacs_object <- function(x, pattern = "") grep(pattern, names(x), value = TRUE)

expect_object <- function(x, classes) {
  if (!inherits(x, paste0("gmacs_", classes))) {
    refuse("expected a gmacs ", paste(classes, collapse = " or "), ", found ", class(x)[1])
  }
  x
}
