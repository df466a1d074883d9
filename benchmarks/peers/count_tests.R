# Usage: Rscript count_tests.R DESeq2,edgeR FOLDER...
# Reads counts.tsv and samples.csv in each folder. Writes METHOD.tsv, the hybrid's z statistic
# against each parent, and METHOD.txt, the seconds that the fit took and the package's version.

deseq2 <- function(counts, samples, formula) {
  data <- DESeq2::DESeqDataSetFromMatrix(counts, samples, formula)
  seconds <- system.time(fit <- DESeq2::DESeq(data, quiet = TRUE))[["elapsed"]]
  against <- function(parent) DESeq2::results(fit, c("genotype", "hybrid", parent))$stat
  list(z = cbind(against("parent1"), against("parent2")), seconds = seconds)
}

edger <- function(counts, samples, formula) {
  design <- model.matrix(formula, samples)
  seconds <- system.time({
    data <- edgeR::estimateDisp(edgeR::calcNormFactors(edgeR::DGEList(counts)), design)
    fit <- edgeR::glmQLFit(data, design)
  })[["elapsed"]]
  against <- function(parent) {
    test <- edgeR::glmQLFTest(fit, coef = paste0("genotype", parent))$table
    -sign(test$logFC) * qnorm(pmax(test$PValue, 1e-300) / 2, lower.tail = FALSE)
  }
  list(z = cbind(against("parent1"), against("parent2")), seconds = seconds)
}

arguments <- commandArgs(trailingOnly = TRUE)
for (method in strsplit(arguments[1], ",")[[1]]) {
  suppressMessages(library(method, character.only = TRUE))
  for (folder in arguments[-1]) {
    counts <- as.matrix(read.delim(file.path(folder, "counts.tsv"), header = FALSE))
    samples <- read.csv(file.path(folder, "samples.csv"), colClasses = "factor",
                        fileEncoding = "UTF-8-BOM")
    samples$genotype <- relevel(samples$genotype, "hybrid")
    rownames(samples) <- colnames(counts)
    run <- list(DESeq2 = deseq2, edgeR = edger)[[method]]
    found <- suppressMessages(run(counts, samples, reformulate(names(samples))))
    write.table(found$z, file.path(folder, paste0(method, ".tsv")), sep = "\t", na = "0",
                row.names = FALSE, col.names = FALSE)
    writeLines(c(format(found$seconds), format(packageVersion(method))),
               file.path(folder, paste0(method, ".txt")))
  }
}
