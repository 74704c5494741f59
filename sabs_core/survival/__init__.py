"""Likelihoods, frailty, parametric families and imputation. Arrays in, results out."""
