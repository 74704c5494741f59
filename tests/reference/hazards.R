# Writes hazards.json: synthetic samples, with survreg's fits and survfit's estimates.
#   Rscript tests/reference/hazards.R
library(survival)
set.seed(2012)

censored <- function(wait, limit, whole_days = TRUE) {
  time <- pmin(wait, limit)
  list(time = if (whole_days) ceiling(time) else signif(time, 6), event = as.integer(wait <= limit))
}
samples <- list(
  paper_size = censored(exp(5.843 + 0.7 * rlogis(1579)), rweibull(1579, 1.178, exp(7.398))),
  few_events = censored(rlnorm(400, 8.924, 1.545), runif(400, 1, 2000)),
  heavy_ties = censored(rweibull(300, 0.8, 4), 12),
  no_censoring = censored(rweibull(60, 6, 0.02), Inf, whole_days = FALSE),
  wide = censored(rlnorm(200, 5.5, 4), rexp(200, 1e-4), whole_days = FALSE)
)

answers <- lapply(samples, function(sample) {
  y <- Surv(sample$time, sample$event)
  sample$fits <- sapply(c("weibull", "lognormal", "loglogistic"), simplify = FALSE, function(family) {
    fit <- survreg(y ~ 1, dist = family, control = survreg.control(rel.tolerance = 1e-13, maxiter = 100))
    list(beta0 = unname(coef(fit)), scale = fit$scale, aic = AIC(fit))
  })
  curve <- survfit(y ~ 1)
  rate <- poisson.test(sum(sample$event), sum(sample$time))
  sample$nelson_aalen <- max(curve$cumhaz)
  sample$rate <- unname(c(rate$estimate, rate$conf.int))
  sample
})
jsonlite::write_json(answers, "tests/reference/hazards.json", auto_unbox = TRUE, digits = 12)
