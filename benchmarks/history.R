# Times coxph with a gamma frailty on each imputation. Prints the seconds, then the mean coefficients.
library(survival)
cohort <- read.csv(commandArgs(trailingOnly = TRUE)[1])
seconds <- system.time(
  coefs <- sapply(grep("^previous_", names(cohort), value = TRUE), function(name) {
    cohort$stratum <- interaction(cohort$prior_days > 0, cohort[[name]], drop = TRUE)
    coef(coxph(Surv(start, stop, event) ~ x1 + x2 + x3 + prior_days + strata(stratum) + frailty(worker),
               cohort, control = coxph.control(timefix = FALSE)))
  })
)[["elapsed"]]
cat(seconds, rowMeans(coefs)[1:3], "\n")
