# R's values to Python, and Python's to R.

argument_to_python <- function(value, name) {
  if (name == "map" && is.list(value)) value <- lapply(value, map_entry)
  if (is.character(value)) {
    at_home <- which(startsWith(value, "~/"))
    value[at_home] <- path.expand(value[at_home])
  }
  to_python(value)
}

# As in TMB, the levels of a factor join parameters only within that entry of the map, which numbers do in gmacs.
map_entry <- function(entry) {
  if (!is.factor(entry)) return(entry)
  if (length(entry) == 1 && is.na(entry)) NULL else I(structure(as.integer(entry), names = names(entry)))
}

to_python <- function(x) {
  if (inherits(x, "gmacs_object")) return(pointer(x))
  if (is.null(x) || inherits(x, "python.builtin.object")) return(x)
  if (is.data.frame(x)) return(frame_to_python(x))
  if (!is.list(x) && !is.atomic(x)) refuse("gmacs cannot take an R ", class(x)[1])
  if (length(dim(x)) > 1) return(lapply(unname(asplit(x, 1)), function(row) to_python(I(unname(drop_to_vector(row))))))
  keys <- names(x)
  if (!is.null(keys)) {
    if (anyNA(keys) || !all(nzchar(keys))) refuse("expected a name for every entry, or for none")
    refuse_repeats(keys)
    keys <- enc2utf8(keys)
  }
  if (is.list(x)) return(structure(lapply(x, to_python), names = keys))
  values <- elements(x)
  if (!is.null(keys)) return(python()$arguments$named_vector(as.list(keys), values))
  if (length(x) == 1 && !inherits(x, "AsIs")) values[[1]] else values
}

drop_to_vector <- function(x) if (length(dim(x)) == 1) as.vector(x) else x

refuse_repeats <- function(keys) {
  if (anyDuplicated(keys)) refuse('"', keys[anyDuplicated(keys)], '" is given twice')
}

# A list of single values, with NULL for those that are missing.
elements <- function(x) {
  if (inherits(x, "integer64")) x <- as.double(x)
  if (is.factor(x) || is.character(x) || inherits(x, c("Date", "POSIXt"))) x <- enc2utf8(as.character(x))
  values <- as.list(as.vector(unclass(x)))
  values[is.na(x)] <- list(NULL)
  unname(values)
}

frame_to_python <- function(frame) {
  columns <- as.list(frame)
  for (k in seq_along(columns)) {
    if (!is.atomic(columns[[k]]) || length(columns[[k]]) != nrow(frame)) {
      refuse('the column "', names(columns)[k], '" holds a list or a matrix; expected one value in each row')
    }
  }
  python()$arguments$data_frame(as.list(enc2utf8(names(columns))), unname(lapply(columns, elements)))
}

# `x` is a description made by gmacs.for_r.values.
from_python <- function(x) {
  value <- switch(x[["kind"]],
    null = NULL,
    numbers = numbers_from_bytes(x[["bytes"]], x[["mode"]]),
    text = replace(as.character(x[["values"]]), as.logical(x[["missing"]]), NA),
    list = ,
    frame = lapply(x[["entries"]], from_python),
    object = new_object(x[["class"]], x[["object"]], x[["kept"]]),
    python = x[["object"]]
  )
  if (!is.null(x[["names"]])) names(value) <- as.character(x[["names"]])
  if (!is.null(x[["dim"]])) {
    labels <- from_python(x[["dimnames"]])
    value <- array(value, x[["dim"]], if (length(labels)) labels)
  }
  if (x[["kind"]] == "frame") list2DF(value) else if (isTRUE(x[["as_is"]])) I(value) else value
}

numbers_from_bytes <- function(bytes, mode) {
  numbers <- readBin(bytes, "double", length(bytes) / 8, endian = "little")
  as.vector(replace(numbers, is.nan(numbers), NA), mode)
}
