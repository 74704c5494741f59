# Writes durations.json: tightly converged coxph fits to data sets of R's survival package.
# Run from this folder: Rscript durations.R
library(survival)
library(jsonlite)

tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 200, outer.max = 50)

kidney$disease <- as.character(kidney$disease)
cgd <- transform(cgd, treat = as.character(treat), sex = as.character(sex), inherit = as.character(inherit),
                 gap = tstop - tstart, months = ceiling((tstop - tstart) / 30))
cancer <- transform(na.omit(cancer[c("inst", "time", "status", "age", "sex", "ph.ecog")]), status = status - 1)

case <- function(data, time, event, worker, covariates, order = NULL, start = NULL, max_order = 5) {
  list(data = data, time = time, event = event, worker = worker, covariates = I(covariates),
       order = order, start = start, max_order = max_order)
}
cases <- list(
  kidney = case("kidney", "time", "status", "id", c("age", "sex", "disease")),
  kidney_two = case("kidney", "time", "status", "id", c("age", "sex")),
  lung = case("cancer", "time", "status", "inst", c("age", "sex", "ph.ecog")),
  diabetic = case("diabetic", "time", "status", "id", c("trt", "age", "risk")),
  cgd_months = case("cgd", "months", "status", "id", c("treat", "inherit", "weight"), order = "enum", max_order = 2),
  cgd_gap = case("cgd", "gap", "status", "id", c("treat", "sex", "age"), order = "enum", max_order = 3),
  cgd_counting = case("cgd", "tstop", "status", "id", c("treat", "sex", "age"), start = "tstart"),
  bladder = case("bladder2", "stop", "event", "id", c("rx", "number", "size"), order = "enum", start = "start")
)

prepare <- function(spec) {
  d <- get(spec$data)
  d$entry <- if (is.null(spec$start)) 0 else d[[spec$start]]
  d$exit <- d[[spec$time]]
  d$ended <- d[[spec$event]]
  d$person <- d[[spec$worker]]
  d$layer <- if (is.null(spec$order)) 1 else pmin(d[[spec$order]], spec$max_order)
  for (name in spec$covariates) {
    if (is.character(d[[name]])) d[[name]] <- factor(d[[name]], sort(unique(d[[name]]), method = "radix"))
  }
  d
}

cox <- function(d, covariates, ties, theta) {
  extra <- if (theta > 0) sprintf("frailty(person, theta = %.17g, sparse = FALSE)", theta) else "cluster(person)"
  formula <- reformulate(c(covariates, "strata(layer)", extra), "Surv(entry, exit, ended)")
  fit <- coxph(formula, d, ties = ties, control = tight)
  terms <- which(!grepl("^(gamma|frailty)", names(coef(fit))))
  variance <- if (theta > 0) fit$var else fit$naive.var
  list(theta = theta, coef = I(unname(coef(fit)[terms])), se_fixed_theta = I(sqrt(diag(variance))[terms]),
       se_robust = if (theta == 0) I(sqrt(diag(fit$var))),
       loglik = if (theta > 0) fit$history[[1]]$c.loglik else fit$loglik[2])
}

# coxph's own search for theta stops early, so its integrated likelihood is maximised here.
estimated <- function(d, covariates, ties) {
  profile <- function(theta) cox(d, covariates, ties, theta)$loglik
  best <- optimize(profile, c(1e-4, 5), maximum = TRUE, tol = 1e-6)
  plain <- profile(0)
  fit <- cox(d, covariates, ties, if (best$objective > plain) best$maximum else 0)
  fallen <- function(theta) fit$loglik - profile(theta) - qchisq(0.95, 1) / 2
  limit <- function(range) uniroot(fallen, range, tol = 1e-6)$root
  fit$theta_interval <- c(if (fallen(0) > 0) limit(c(1e-4, fit$theta)) else 0, limit(c(fit$theta + 1e-4, 3 * fit$theta + 2)))
  if (fit$theta > 0) {
    h <- fit$theta / 50
    below <- cox(d, covariates, ties, fit$theta - h)
    above <- cox(d, covariates, ties, fit$theta + h)
    curvature <- (2 * fit$loglik - below$loglik - above$loglik) / h^2
    fit$se <- I(sqrt(fit$se_fixed_theta^2 + ((above$coef - below$coef) / (2 * h))^2 / curvature))
  }
  fit
}

answers <- lapply(cases, function(spec) {
  d <- prepare(spec)
  by_ties <- lapply(c(efron = "efron", breslow = "breslow"), function(ties) {
    list(plain = cox(d, spec$covariates, ties, 0), fixed = cox(d, spec$covariates, ties, 0.5),
         estimated = estimated(d, spec$covariates, ties))
  })
  c(list(arguments = spec), by_ties)
})

# Hazard ratios before and after the median event time, and the baseline hazard at the mean covariates.
d <- prepare(cases$diabetic)
day <- quantile(d$exit[d$ended == 1], 0.5, type = 1, names = FALSE)
halves <- survSplit(Surv(entry, exit, ended) ~ ., d, cut = day, episode = "half")
halves <- transform(halves, trt1 = trt * (half == 1), age1 = age * (half == 1),
                    trt2 = trt * (half == 2), age2 = age * (half == 2))
split <- c(list(day = day), cox(halves, c("trt1", "age1", "trt2", "age2"), "efron", 0.5))
curve <- survfit(coxph(Surv(time, status) ~ trt + age, diabetic, control = tight),
                 data.frame(trt = mean(diabetic$trt), age = mean(diabetic$age)), censor = FALSE)

write_json(list(survival = as.character(packageVersion("survival")), cases = answers, split = split,
                baseline = curve$cumhaz),
           "durations.json", auto_unbox = TRUE, digits = 9, pretty = TRUE, null = "null")
