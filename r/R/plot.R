# The report's figures, on R's graphics device or in a file.

gmacs_plot <- function(x, figure = NULL, ..., file = NULL, dpi = 200) {
  if (is.null(figure)) figure <- usual_figure(x)
  arguments <- list(...)
  named <- if (is.null(names(arguments))) logical(length(arguments)) else nzchar(names(arguments))
  keywords <- structure(arguments[named], names = as.character(names(arguments)[named]))
  picture <- call_python("r", "picture", list(figure, c(list(x), unname(arguments[!named])), keywords, dpi, file))
  if (is.null(file)) draw(picture)
  invisible(x)
}

plot.gmacs_fit <- function(x, y = NULL, ...) gmacs_plot(x, y, ...)
plot.gmacs_analysis <- function(x, y = NULL, ...) gmacs_plot(x, y, ...)

usual_figure <- function(x) {
  if (!inherits(x, "gmacs_analysis")) return("spawning_biomass")
  kind <- x$summary$analysis
  switch(kind,
    retro = "retrospective",
    project = "projection",
    mse = "trade_offs",
    mcmc = "posterior",
    status = "past_biomass",
    fallback = "smoothed_survey",
    bridge = , jitter = , profile = kind,
    refuse(kind, " has no usual figure: name one, or plot its tables (", toString(x$table_names), ")")
  )
}

draw <- function(picture) {
  image <- structure(picture$pixels, dim = c(picture$height, picture$width), class = "nativeRaster", channels = 4L)
  old <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(old))
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush(), add = TRUE)
  graphics::plot.new()
  graphics::plot.window(c(0, picture$width), c(0, picture$height), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(image, 0, 0, picture$width, picture$height)
}
