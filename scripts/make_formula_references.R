# Writes generated formulas, with what R's model.matrix spans, to tests/reference.
# Run from the repository root: Rscript scripts/make_formula_references.R
library(splines)
set.seed(1)
folder <- file.path("tests", "reference")
n <- 96
draw <- function(values) sample(rep_len(values, n))
write.csv(data.frame(
  sample = paste0("s", 1:n), group = draw(c("a", "b", "c")), sex = draw(c("f", "m")),
  dose = draw(c(0, 2, 12)), drug = draw(0:1), smoker = draw(c(TRUE, FALSE)),
  age = sample(20:120, n), bmi = round(rnorm(n, 25, 4), 1),
  y1 = round(rnorm(n), 3), y2 = round(rnorm(n), 3)
), file.path(folder, "formula_samples.csv"), row.names = FALSE, quote = FALSE)
sheet <- read.csv(file.path(folder, "formula_samples.csv"))

plain <- c("group", "sex", "dose", "drug", "smoker", "age", "bmi")
computed <- c(
  "factor(dose)", "as.factor(drug)", "factor(age > 60)", "I(age > 50)", "I(dose == 0)",
  "I(group == 'a')", "I(smoker == TRUE)", "I(dose == '2')", "I(age^2)", "I(age * age * age)",
  "I(10 * age %/% 10)", "I(age / 2 %% 7)", "I(bmi * -age %% 7)", "I(age %% 7 * bmi)",
  "I(2 * age %% 5 %/% 2)", "I(-age^2 + bmi)", "I((age > 50) & (bmi > 25))", "I((age > 50) | drug)",
  "I((age > 50) + (bmi > 25))", "I((age > 50) * (bmi > 25))", "I(!smoker)", "I(smoker * age)",
  "ifelse(dose == 0, 0, bmi)", "ifelse(smoker, age, 0)", "ifelse(sex == 'f', 'x', 'y')",
  "ifelse(factor(dose) == 2, 1, bmi)", "log(age)", "log(dose + 1, 2)", "sqrt(bmi)", "abs(bmi - 25)",
  "scale(age)", "scale(bmi, FALSE)", "poly(age, 2)", "poly(bmi, 2, raw = TRUE)", "ns(age, 3)",
  "ns(age, knots = c(80, 40))", "bs(age, knots = c(80, 40))", "bs(bmi, df = 4)",
  "bs(age, knots = 60, degree = 1)", "relevel(factor(dose), ref = 2)", "relevel(factor(group), 'c')",
  "relevel(factor(dose), ref = '12')", "factor(dose, levels = c(12, 0, 2))",
  "factor(dose, c(12, 0, 2))", "interaction(group, sex)", "interaction(sex, dose)",
  "factor(age %/% 50)"
)
shapes <- c(
  "A + B", "A * B", "A:B", "A + A:B", "A / B", "A + B %in% C", "A + B %in% A", "(A + B) %in% C",
  "A %in% (B + C)", "A * B %in% C", "(A + B + C)^2", "A * B - A", "A * B - A:B", "A:B + A:C",
  "A + B:C", "(A + B):C", "(A + B) / C", "A / (B + C)", "A * B / C", "A / B * C", "A + B - 1",
  "0 + A:B", "0 + A + B:C", "0 + A * B", "A:B:C", "A + B + A:B:C"
)
generated <- replicate(500, {
  terms <- sample(c(plain, computed), 3, prob = c(rep(6, length(plain)), rep(1, length(computed))))
  parts <- strsplit(sample(shapes, 1), "")[[1]]
  paste(ifelse(parts %in% LETTERS, terms[match(parts, LETTERS)], parts), collapse = "")
})
formulas <- paste("~", unique(c(computed, paste0("sex + bmi:", computed), generated)))

# Two random responses have the same residuals under two designs only if those span the same.
spans <- do.call(rbind, lapply(formulas, function(formula) {
  design <- model.matrix(as.formula(formula), sheet)
  fit <- lm.fit(design, cbind(sheet$y1, sheet$y2), tol = 1e-9)
  squares <- signif(colSums(fit$residuals^2), 10)
  data.frame(formula, columns = ncol(design), rank = fit$rank, y1 = squares[1], y2 = squares[2])
}))
write.csv(spans, file.path(folder, "formulas.csv"), row.names = FALSE)
