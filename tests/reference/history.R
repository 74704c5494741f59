# Reference answers for the unknown-history models, on a small synthetic cohort.
# Run from the project root: Rscript tests/reference/history.R
library(survival)
library(jsonlite)
set.seed(2021)

# Whole days, so times are tied; each absence takes the worker out of the risk set for a few days.
one_worker <- function(worker) {
  x1 <- rbinom(1, 1, 0.5)
  x2 <- round(rnorm(1), 1)
  prior_days <- if (worker %% 2 == 0) sample(100:1500, 1) else 0
  rate <- rgamma(1, 2, 2) * exp(0.5 * x1 - 0.3 * x2) / 250
  end <- sample(200:730, 1)
  rows <- NULL
  start <- 0
  while (start < end) {
    stop <- start + ceiling(rexp(1, rate))
    rows <- rbind(rows, data.frame(worker, start, stop = min(stop, end), event = as.integer(stop <= end),
                                   x1, x2, prior_days, seen = NROW(rows)))
    start <- stop + sample(1:10, 1)
  }
  # Any counts will do as imputations: the fits take them as given.
  for (m in 1:3) rows[[paste0("imputed_", m)]] <- rpois(1, prior_days / 250)
  rows
}
cohort <- do.call(rbind, lapply(1:160, one_worker))

workers <- aggregate(cbind(event, time = stop - start) ~ worker + x1 + x2, cohort, sum)
com_poisson_loglik <- function(p) {
  eta <- p[1] + p[2] * workers$x1 + p[3] * workers$x2 + log(workers$time)
  terms <- outer(eta, 0:400) - exp(p[4]) * rep(lfactorial(0:400), each = length(eta))
  top <- apply(terms, 1, max)
  sum(workers$event * eta - exp(p[4]) * lfactorial(workers$event) - top - log(rowSums(exp(terms - top))))
}
best <- optim(c(-5.5, 0, 0, 0), com_poisson_loglik, method = "BFGS", hessian = TRUE,
              control = list(fnscale = -1, reltol = 1e-15, ndeps = rep(1e-4, 4), maxit = 1000))

tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 200, outer.max = 50)
fit_one <- function(clock, theta, previous) {
  cohort$stratum <- interaction(cohort$prior_days > 0, previous)
  cohort$response <- with(cohort, if (clock == "gap") Surv(stop - start, event) else Surv(start, stop, event))
  if (theta == 0) {
    fit <- coxph(response ~ x1 + x2 + prior_days + strata(stratum), cohort, control = tight)
    robust <- coxph(response ~ x1 + x2 + prior_days + strata(stratum), cohort, cluster = worker, control = tight)
    return(list(coef = unname(coef(fit)), variance = diag(fit$var), robust_variance = diag(robust$var),
                loglik = fit$loglik[2], aic = AIC(fit)))
  }
  fit <- coxph(response ~ x1 + x2 + prior_days + strata(stratum) + frailty(worker, theta = theta, sparse = FALSE),
               cohort, control = tight)
  list(coef = unname(coef(fit)[1:3]), variance = diag(fit$var)[1:3], loglik = fit$history[[1]]$c.loglik)
}
fit_all <- function(clock, theta, cap = Inf) {
  fits <- lapply(1:3, function(m) fit_one(clock, theta, pmin(cohort[[paste0("imputed_", m)]] + cohort$seen, cap)))
  coefs <- sapply(fits, `[[`, "coef")
  within <- rowMeans(sapply(fits, `[[`, "variance"))
  list(fits = fits, pooled_coef = rowMeans(coefs), pooled_se = sqrt(within + (1 + 1 / 3) * apply(coefs, 1, var)))
}

write.csv(cohort[names(cohort) != "seen"], "tests/reference/history_synthetic.csv", row.names = FALSE, quote = FALSE)
write_json(list(
  com_poisson = list(coef = best$par, se = sqrt(diag(solve(-best$hessian))), loglik = best$value),
  gap_0 = fit_all("gap", 0), counting_0 = fit_all("counting", 0),
  gap_0.4 = fit_all("gap", 0.4), counting_0.4 = fit_all("counting", 0.4),
  gap_pooled_at_3 = fit_all("gap", 0, cap = 3),
  shared_0.4 = fit_one("counting", 0.4, 0)
), "tests/reference/history.json", digits = 12, auto_unbox = TRUE)
