# One measurement for scripts/bench.py: Rscript bench_peers.R CASE FOLDER
# Reads the same raw arrays as the Python contestants, and prints the median seconds.
arguments <- commandArgs(trailingOnly = TRUE)
case <- arguments[1]
array_file <- function(name) file.path(arguments[2], name)
load_array <- function(name) readBin(array_file(name), "double", file.size(array_file(name)) / 8)

median_seconds <- function(work) {
  times <- c()
  while (sum(times) < 2 && length(times) < 50) {
    start <- Sys.time()
    work()
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }
  median(times)
}

if (case == "versions") {
  blas <- if (grepl("openblas", extSoftVersion()[["BLAS"]])) "OpenBLAS" else "another BLAS"
  packages <- intersect(c("limma", "edgeR", "sva", "mixsqp", "data.table"), .packages(all.available = TRUE))
  versions <- vapply(packages, function(name) format(packageVersion(name)), "")
  cat(sprintf("R %s with %s, %s\n", getRversion(), blas, paste(packages, versions, collapse = ", ")))
  quit()
}

# The filtered and normalised libraries, and the span that current limma gives voom.
libraries_of <- function(counts, design) {
  libraries <- edgeR::DGEList(counts)
  edgeR::calcNormFactors(libraries[edgeR::filterByExpr(libraries, design), , keep.lib.sizes = FALSE])
}
weighted <- function(libraries, design, ...) {
  voom(libraries, design, span = min(1, 0.3 + 0.7 * (50 / nrow(libraries))^(1 / 3)), ...)
}
discoveries <- function(fit) p.adjust(eBayes(fit)$p.value[, 2], "BH")

if (startsWith(case, "files")) {
  library(data.table)
  library(limma)
  setDTthreads(0)
  values <- as.matrix(fread(array_file("matrix.csv")), rownames = 1)
  design <- model.matrix(~group, fread(array_file("sheet.csv")))
  if (case == "files-counts") values <- weighted(libraries_of(values, design), design)
  fit <- eBayes(lmFit(values, design))
  table <- topTable(fit, 2, number = Inf, sort.by = "none", confint = TRUE)
  fwrite(table, array_file("out.csv"), row.names = TRUE)
  quit()
}

if (case == "mixsqp") {
  library(mixsqp)
  df <- load_array("df")
  # Building the likelihood matrix is not counted against mixsqp.
  likelihood <- outer(load_array("s2"), load_array("grid"), function(s2, v) dchisq(df * s2 / v, df) / v)
  work <- function() {
    fit <- suppressWarnings(mixsqp(likelihood, control = list(verbose = FALSE)))
    writeBin(fit$x, array_file("weights"))
  }
} else if (case == "summaries") {
  library(limma)
  z <- load_array("z")
  s2 <- load_array("s2")
  df <- load_array("df")
  work <- function() {
    squeezed <- squeezeVar(s2, df)
    p.adjust(2 * pt(-abs(z) / sqrt(squeezed$var.post), df + squeezed$df.prior), "BH")
  }
} else {
  library(limma)
  if (endsWith(case, "counts")) suppressMessages(library(edgeR))
  if (case == "sva") suppressMessages(library(sva))
  design <- cbind(1, load_array("group"))
  values <- matrix(load_array("values"), ncol = nrow(design), byrow = TRUE)
  block <- if (startsWith(case, "repeated")) load_array("block")
  correlation <- function(y) duplicateCorrelation(y, design, block = block)$consensus.correlation
  blocked <- function(y) discoveries(lmFit(y, design, block = block, correlation = correlation(y)))
  work <- switch(case,
    matrix = function() discoveries(lmFit(values, design)),
    counts = function() discoveries(lmFit(weighted(libraries_of(values, design), design), design)),
    `repeated-logs` = function() blocked(values),
    `repeated-counts` = function() {
      libraries <- libraries_of(values, design)
      first <- correlation(weighted(libraries, design))
      blocked(weighted(libraries, design, block = block, correlation = first))
    },
    sva = function() {
      capture.output(hidden <- sva(values, design, design[, 1, drop = FALSE], n.sv = 2)$sv)
      discoveries(lmFit(values, cbind(design, hidden)))
    }
  )
}
cat(median_seconds(work), "\n")
