# Writes the data behind `epb example` from Bioconductor's ALL package (Debian: r-bioc-all).
# Run from the repository root: Rscript scripts/make_example.R
suppressMessages({
  library(Biobase)
  library(ALL)
})
data(ALL)

chosen <- c("01005", "01010", "03002", "01003", "01007", "02020")
values <- exprs(ALL)[, chosen]
table <- data.frame(probe = rownames(values), formatC(values, format = "f", digits = 4),
                    check.names = FALSE)
sheet <- data.frame(sample = chosen, lineage = substr(pData(ALL)[chosen, "BT"], 1, 1))

folder <- file.path("epb", "example_data")
write.csv(table, gzfile(file.path(folder, "matrix.csv.gz"), compression = 9),
          row.names = FALSE, quote = FALSE)
write.csv(sheet, file.path(folder, "samples.csv"), row.names = FALSE, quote = FALSE)
cat("ALL", format(packageVersion("ALL")), ":", nrow(values), "probes\n")
