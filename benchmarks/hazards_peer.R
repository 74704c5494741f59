# Prints the seconds that survreg takes for every resample × 3 families, then each family's share of wins.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1])
set.seed(1)
seconds <- system.time(winners <- replicate(as.integer(arguments[2]), {
  drawn <- rows[sample.int(nrow(rows), replace = TRUE), ]
  which.min(sapply(c("weibull", "lognormal", "loglogistic"), function(family) {
    AIC(survreg(Surv(time, event) ~ 1, drawn, dist = family))
  }))
}))[["elapsed"]]
cat(seconds, tabulate(winners, 3) / length(winners))
