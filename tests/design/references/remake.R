# Run in this folder: Rscript remake.R. Writes two small count matrices, and the log size factors
# that DESeq2 and edgeR give them, centred on zero.
set.seed(1)
draw <- function(level) {
  means <- outer(exp(rnorm(300, level, 2)), c(1, 0.4, 2.5, 1.1, 0.8, 1.7))
  means[1:45, 4:6] <- 6 * means[1:45, 4:6]
  matrix(rnbinom(length(means), mu = means, size = 10), ncol = 6)
}
centred <- function(x) log(x) - mean(log(x))
found <- lapply(list(deep = draw(4), sparse = draw(-3)), function(counts) list(
  counts = counts,
  median_ratio = centred(DESeq2::estimateSizeFactorsForMatrix(counts)),
  tmm = centred(edgeR::calcNormFactors(counts) * colSums(counts))
))
found$versions <- sapply(c("DESeq2", "edgeR"), function(p) paste(p, packageVersion(p)))
jsonlite::write_json(found, "size_factors.json", digits = NA)
