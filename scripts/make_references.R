# Writes the simulated inputs and R outputs in tests/reference.
# Debian: r-bioc-limma, r-bioc-edger, r-bioc-qvalue, r-cran-lmertest, r-cran-statmod.
# Run from the repository root: Rscript scripts/make_references.R
suppressMessages({
  library(limma)
  library(edgeR)
  library(qvalue)
  library(splines)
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

# Weights, normalisation, thresholds, F-tests, tied knots and R's formulas.
design <- model.matrix(~ group + batch, sheet)
sample_weights <- round(runif(12, 0.2, 3), 2)
cell_weights <- matrix(round(rexp(n * 12), 2), n)
save_table(setNames(as.data.frame(rbind(sample_weights, cell_weights)), sheet$sample), "weights")
quietly <- suppressWarnings
b_vs_a <- function(fit, ...) quietly(moderate(fit, ...))$p.value[, "groupb"]
beyond <- function(fit, lfc) {
  if (packageVersion("limma") >= "3.62") treat(fit, lfc = lfc, legacy = TRUE) else treat(fit, lfc = lfc)
}
# limma's F is approximate under weights or missing values, so compare two fits of each feature.
exact_f <- function(values, weights, full, null) {
  fits <- lapply(list(full, null), function(x) quietly(lmFit(values, x, weights = weights)))
  squares <- lapply(fits, function(fit) ifelse(fit$df.residual > 0, fit$sigma^2 * fit$df.residual, 0))
  fit <- quietly(moderate(fits[[1]]))
  k <- ncol(full) - ncol(null)
  p <- pf((squares[[2]] - squares[[1]]) / k / fit$s2.post, k, fit$df.total, lower.tail = FALSE)
  ifelse(fits[[2]]$df.residual - fit$df.residual == k, p, NA)
}
plain <- lmFit(complete, design)
by_formula <- function(formula, k) {
  topTable(quietly(moderate(lmFit(complete, model.matrix(formula, sheet)))), k, Inf, sort.by = "none")$P.Value
}
tied <- function(sizes) rep(seq_along(sizes), sizes)[rank(level)]
medians <- apply(gappy, 2, median, na.rm = TRUE)
save_table(data.frame(
  sample_weights = b_vs_a(quietly(lmFit(gappy, design, weights = sample_weights))),
  cell_weights = b_vs_a(quietly(lmFit(gappy, design, weights = cell_weights))),
  quantile = b_vs_a(quietly(lmFit(normalizeQuantiles(round(gappy, 1)), design))),
  median = b_vs_a(quietly(lmFit(sweep(gappy, 2, medians), design))),
  threshold = quietly(beyond(plain, 0.5))$p.value[, "groupb"],
  expression = quietly(moderate(contrasts.fit(plain, c(0, 0.5, 0.5, 0))))$p.value[, 1],
  anova = by_formula(~ group + batch, 2:3),
  anova_weighted = exact_f(gappy, cell_weights, design, design[, c(1, 4)]),
  anova_interaction = by_formula(~ group * batch, 5:6),
  spline = by_formula(~ group + ns(age, 3), 4:6),
  spline_coefficient = by_formula(~ group + ns(age, 3), 5),
  square = by_formula(~ age + I(age^2), 3),
  functions = by_formula(~ relevel(factor(group), "b") + sqrt(age) + log(age, 2) + factor(age > 40), 2),
  cells = by_formula(~ interaction(group, batch), 4),
  dot = by_formula(~ group + batch + age, 2),
  tied_inside = b_vs_a(plain, trend = tied(c(20, 20, 70, 20, 20))),
  tied_low = b_vs_a(plain, trend = tied(c(60, 20, 15, 15, 10, 10, 10, 10))),
  tied_low_twice = b_vs_a(plain, trend = tied(c(110, 10, 10, 10, 10))),
  three_values = b_vs_a(plain, trend = tied(c(60, 30, 60))),
  rank = rank(level)
), "more_results")

genes <- 400
means <- outer(exp(runif(genes, -1, 8)), runif(12, 0.5, 2)) * exp(outer(rnorm(genes) * (1:genes <= 60), sheet$group == "b"))
counts <- matrix(rnbinom(genes * 12, mu = means, size = 12), genes, dimnames = list(NULL, sheet$sample))
save_table(cbind(id = paste0("g", 1:genes), as.data.frame(counts)), "counts")
from_counts <- function(counts, test, weights = NULL, size_factors = NULL) {
  library_set <- DGEList(counts)
  kept <- filterByExpr(library_set, design)
  library_set <- calcNormFactors(library_set[kept, , keep.lib.sizes = FALSE])
  span <- min(1, 0.3 + 0.7 * (50 / sum(kept))^(1 / 3))
  logged <- voom(library_set, design, weights = weights, span = span)
  if (!is.null(size_factors)) {
    sizes <- size_factors * exp(mean(log(library_set$samples$lib.size / size_factors)))
    logged <- voom(library_set$counts, design, lib.size = sizes, span = span)
  }
  if (!is.null(weights)) logged$weights <- t(weights * t(logged$weights))
  replace(rep(NA, genes), kept, test(logged))
}
save_table(data.frame(
  plain = from_counts(counts, function(v) b_vs_a(lmFit(v, design))),
  fractional = from_counts(counts * 0.37, function(v) b_vs_a(lmFit(v, design))),
  weighted = from_counts(counts, function(v) b_vs_a(lmFit(v, design)), sample_weights),
  size_factors = from_counts(counts, function(v) b_vs_a(lmFit(v, design)), size_factors = sample_weights),
  trend = from_counts(counts, function(v) b_vs_a(lmFit(v, design), trend = TRUE)),
  threshold = from_counts(counts, function(v) beyond(lmFit(v, design), 0.5)$p.value[, "groupb"]),
  anova = from_counts(counts, function(v) exact_f(v$E, v$weights, design, design[, c(1, 4)]))
), "counts_results")

# Repeated measures: twelve subjects at three times, with a quarter of the samples dropped.
visits <- expand.grid(time = c("x", "y", "z"), subject = 1:12)[sort(sample(36, 27)), ]
visits <- cbind(sample = paste0("v", 1:27), visits, group = c("a", "b")[1 + visits$subject %% 2])
rho <- rbeta(200, 1.2, 1.8)
repeated <- round(10 + sqrt(rho) * matrix(rnorm(200 * 12), 200)[, visits$subject] +
  sqrt(1 - rho) * matrix(rnorm(200 * 27), 200), 3)
save_table(visits, "repeated_samples")
save_table(cbind(id = paste0("g", 1:200), setNames(as.data.frame(repeated), visits$sample)), "repeated_matrix")
mixed <- lapply(1:200, function(i) {
  suppressMessages(lmerTest::lmer(y ~ group + time + (1 | subject), cbind(visits, y = repeated[i, ])))
})
save_table(do.call(rbind, lapply(c("group[T.b]", "time[T.y]"), function(name) {
  rows <- t(sapply(mixed, function(fit) coef(summary(fit))[gsub("\\[T\\.|\\]", "", name), 1:3]))
  data.frame(
    coefficient = name, setNames(as.data.frame(signif(rows, 6)), c("estimate", "se", "df")),
    singular = sapply(mixed, lme4::isSingular)
  )
})), "repeated_results")

fixed <- model.matrix(~ group + time, visits)
consensus <- duplicateCorrelation(repeated, fixed, block = visits$subject)$consensus.correlation
save_table(data.frame(
  consensus,
  pvalue = b_vs_a(lmFit(repeated, fixed, block = visits$subject, correlation = consensus), trend = TRUE)
), "one_correlation")

writeLines(c(
  R.version.string,
  paste("limma", packageVersion("limma")),
  paste("edgeR", packageVersion("edgeR")),
  paste("qvalue", packageVersion("qvalue")),
  paste("lmerTest", packageVersion("lmerTest"))
), file.path(folder, "VERSIONS"))
