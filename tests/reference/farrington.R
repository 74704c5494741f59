# Freezes what surveillance::farringtonFlexible answers.
#   Rscript tests/reference/farrington.R                 synthetic series, stored with their answers
#   Rscript tests/reference/farrington.R cdc_ilinet.csv  answers alone, for states in CDC FluView's ILINet
suppressMessages({library(surveillance); library(jsonlite)})

answer <- function(counts, first_day, last, years, alpha = 0.01, population = NULL, dated = TRUE) {
  n <- length(counts)
  days <- as.Date(first_day) + 7 * (seq_len(n) - 1)
  people <- if (is.null(population)) NULL else matrix(population)
  series <- if (dated) sts(counts, epoch = days, population = people) else sts(counts, frequency = 52)
  found <- suppressWarnings(farringtonFlexible(series, list(
    range = (n - last + 1):n, b = years, w = 3, noPeriods = 10, reweight = TRUE, weightsThreshold = 2.58,
    pastWeeksNotIncluded = 26, trend = TRUE, pThresholdTrend = 1, thresholdMethod = "nbPlugin",
    limit54 = c(5, 4), alpha = alpha, populationOffset = !is.null(population), glmWarnings = FALSE)))
  list(first_day = first_day, last = last, years = years, alpha = alpha, dated = dated,
       expected = c(found@control$expected), dispersion = c(found@control$phiVector),
       upper = c(upperbound(found)), alarm = as.logical(alarms(found)))
}

synthetic <- function() {
  set.seed(2013)
  week <- 1:380
  season <- exp(0.7 * cos(2 * pi * week / 52.18))
  draw <- function(mean, size) rnbinom(380, mu = mean * ifelse(runif(380) < 0.04, 3, 1), size = size)
  case <- function(counts, years = 4, population = NULL, ...) c(
    list(counts = counts), if (!is.null(population)) list(population = population),
    answer(counts, "2018-01-01", 104, years, population = population, ...))
  people <- round(5000 + 3000 * (week > 200) + 5 * week)
  list(large = case(draw(900 * season, 40), years = 5),
       medium = case(draw(30 * season, 15), alpha = 0.05),
       poisson = case(rpois(380, 12)),
       sparse = case(draw(1.2 * season, 3)),
       very_sparse = case(draw(0.4 * season, 1)),
       empty_summers = case(draw(3 * season^3 * (season > 0.8), 2)),
       steep_trend = case(rpois(380, 5 * exp(week / 70))),
       gaps = case(replace(draw(40 * season, 20), c(60:75, sample(270, 25)), NA)),
       growing_workforce = case(draw(people * season / 200, 30), population = people),
       two_years = case(draw(25 * season, 20), years = 2),
       three_years = case(draw(25 * season, 20), years = 3),
       undated = case(draw(60 * season, 20), dated = FALSE))
}

states <- function(path) {
  rows <- read.csv(path, skip = 1, na.strings = "X")
  names <- c("California", "Texas", "New York City", "Vermont", "Montana", "Delaware")
  sapply(names, simplify = FALSE, function(name) {
    own <- rows[rows$REGION == name, ]
    answer(own$ILITOTAL[order(own$YEAR, own$WEEK)], "2010-10-03", 312, 4)
  })
}

path <- commandArgs(TRUE)
write_json(if (length(path)) states(path) else synthetic(),
           sprintf("tests/reference/farrington_%s.json", if (length(path)) "ilinet" else "synthetic"),
           auto_unbox = TRUE, digits = I(8), na = "null")
