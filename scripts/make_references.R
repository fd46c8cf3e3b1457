# Writes the simulated inputs and R outputs in tests/reference (Debian: r-bioc-limma, r-bioc-qvalue).
# Run from the repository root: Rscript scripts/make_references.R
suppressMessages({
  library(limma)
  library(qvalue)
})
folder <- file.path("tests", "reference")
set.seed(1)

save_table <- function(table, name) {
  numeric <- vapply(table, is.numeric, logical(1))
  table[numeric] <- lapply(table[numeric], function(x) sprintf("%.15g", x))
  write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
}

# limma changed its estimator for unequal degrees of freedom in 3.62.
moderate <- function(fit, ...) {
  if (packageVersion("limma") >= "3.62") eBayes(fit, ..., legacy = TRUE) else eBayes(fit, ...)
}

summary_case <- function(name, s2, df) {
  n <- length(s2)
  s2 <- signif(s2, 6)
  df <- rep_len(df, n)
  z <- signif(rnorm(n, sd = ifelse(seq_len(n) %% 4 == 0, 5, 1)), 6)
  fit <- suppressWarnings(moderate(list(
    coefficients = matrix(z), stdev.unscaled = matrix(1, n), sigma = sqrt(s2), df.residual = df
  )))
  p <- fit$p.value[, 1]
  data.frame(
    case = name, z, s2, df, prior_df = fit$df.prior, prior_s2 = fit$s2.prior, pvalue = p,
    bh = p.adjust(p, "BH"), storey = qvalue(p, lambda = 0.5, lfdr.out = FALSE)$qvalues
  )
}

draw_s2 <- function(n, df) 5 / rchisq(n, 5) * rchisq(n, df) / df
unequal <- sample(c(1, 2, 3.5, 6, 17.25), 80, replace = TRUE)
save_table(rbind(
  summary_case("equal_df", draw_s2(80, 4), 4),
  summary_case("unequal_df", draw_s2(80, unequal), unequal),
  summary_case("infinite_prior_df", runif(60, 0.8, 1.2), 3),
  summary_case("zero_variances", c(0, 0, 1e-32, draw_s2(77, 4)), 4),
  summary_case("zero_df", draw_s2(60, 5), c(0, 0, rep(5, 58))),
  summary_case("capped_df", c(0.3, 0.5, 0.6, 0.9, 1.1, 1.5, 2.2, 3.3), 4)
), "summaries")

n <- 150
sheet <- data.frame(
  sample = sprintf("s%02d", 1:12), group = rep(c("a", "b", "c"), each = 4),
  batch = rep(c("x", "y"), 6), age = round(runif(12, 20, 70), 1)
)
level <- runif(n, 2, 14)
noise <- sqrt(exp(1 - level / 4) * 6 / rchisq(n, 6))
complete <- level + noise * matrix(rnorm(n * 12), n) + outer(rnorm(n) * (1:n <= 30), sheet$group == "b")
complete <- round(complete, 4)
complete[1, ] <- 5
gappy <- complete
gappy[runif(n * 12) < 0.2] <- NA
gappy[2, sheet$group == "c"] <- NA
gappy[3, sheet$group == "b"] <- NA
gappy[4, ] <- replace(complete[4, ], -c(1, 2, 3, 5, 9), NA)
peptides <- round(exp(level / 4 + rnorm(n, sd = 0.3)), 1)
save_table(sheet, "samples")

designs <- list(
  additive = list(formula = ~ group + batch + age, coefficient = "groupb"),
  interaction = list(formula = ~ group * batch, coefficient = "groupb:batchy")
)
cases <- rbind(
  expand.grid(matrix = c("complete", "gappy"), design = "additive",
              trend = c("none", "mean", "peptides"), stringsAsFactors = FALSE),
  data.frame(matrix = "complete", design = "interaction", trend = "none")
)
matrices <- list(complete = complete, gappy = gappy)
for (name in names(matrices)) {
  values <- setNames(as.data.frame(matrices[[name]]), sheet$sample)
  save_table(cbind(id = paste0("g", 1:n), peptides, values), paste0("matrix_", name))
}
save_table(do.call(rbind, lapply(seq_len(nrow(cases)), function(i) {
  case <- cases[i, ]
  design <- designs[[case$design]]
  fit <- suppressWarnings(lmFit(matrices[[case$matrix]], model.matrix(design$formula, sheet)))
  trend <- switch(case$trend, none = FALSE, mean = TRUE, peptides = peptides)
  fit <- suppressWarnings(moderate(fit, trend = trend))
  k <- design$coefficient
  top <- topTable(fit, k, number = Inf, sort.by = "none", confint = TRUE)
  data.frame(
    case, estimate = fit$coefficients[, k], se = fit$stdev.unscaled[, k] * fit$sigma,
    df = fit$df.residual, pvalue = fit$p.value[, k], ci_low = top$CI.L, row.names = NULL
  )
})), "matrix_results")

writeLines(c(
  R.version.string,
  paste("limma", packageVersion("limma")),
  paste("qvalue", packageVersion("qvalue"))
), file.path(folder, "VERSIONS"))
