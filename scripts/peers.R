# R's side of scripts/peers.py: Rscript peers.R CASE FOLDER ALPHA ROWS ...
# Reads raw doubles from FOLDER/in, and writes a byte for each test to FOLDER/out: 1 if rejected.
suppressMessages({
  library(limma)
  library(sva)
})
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[-(1:2)])
path <- file.path(arguments[2], "in")
given <- readBin(path, "double", file.size(path) / 8)
rejects <- function(p) p.adjust(p, "BH") <= numbers[1]
set.seed(1)

if (arguments[1] == "summaries") {
  df <- numbers[3]
  found <- apply(array(given, c(numbers[2], 2, length(given) / numbers[2] / 2)), 3, function(own) {
    sapply(c(FALSE, TRUE), function(robust) {
      squeezed <- squeezeVar(own[, 2], df, robust = robust)
      rejects(2 * pt(-abs(own[, 1]) / sqrt(squeezed$var.post), df + squeezed$df.prior))
    })
  })
} else {
  design <- cbind(1, rep(0:1, numbers[3:4]))
  size <- c(nrow(design), numbers[2])
  found <- apply(array(given, c(size, length(given) / prod(size))), 3, function(own) {
    y <- t(own)
    test <- function(fit, ...) rejects(eBayes(fit, trend = TRUE, ...)$p.value[, 2])
    plain <- lmFit(y, design)
    # At least two residual degrees of freedom must remain.
    count <- min(num.sv(y, design, B = 5), nrow(design) - 4)
    hidden <- NULL
    if (count > 0) capture.output(hidden <- sva(y, design, design[, 1, drop = FALSE], n.sv = count)$sv)
    cbind(
      test(plain), test(plain, robust = TRUE),
      test(lmFit(y, design, weights = arrayWeights(y, design))), test(lmFit(y, cbind(design, hidden)))
    )
  })
}
writeBin(as.raw(found), file.path(arguments[2], "out"))
