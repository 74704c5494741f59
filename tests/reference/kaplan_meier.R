# Writes kaplan_meier.json. Run from this folder: Rscript kaplan_meier.R
library(survival)

answer <- function(time, event) {
  fit <- survfit(Surv(time, event) ~ 1)
  quartiles <- quantile(fit, c(0.25, 0.5, 0.75))
  list(
    time = time, event = as.integer(event), survival = fit$surv, lower = fit$lower, upper = fit$upper,
    quartiles = unname(quartiles$quantile),
    quartiles_lower = unname(quartiles$lower), quartiles_upper = unname(quartiles$upper)
  )
}

set.seed(1)
days <- ceiling(rlnorm(120, 2, 1))
followed <- ceiling(runif(120, 0, 60))
answers <- list(
  tied_and_censored = answer(pmin(days, followed), days <= followed),
  resting_on_the_median = answer(c(1, 2, 4, 8), rep(1, 4)),
  mostly_open = answer(c(2, 3, 3, 5, 9, 9), c(1, 1, 0, 0, 0, 0))
)
jsonlite::write_json(answers, "kaplan_meier.json", digits = 12, na = "null")
