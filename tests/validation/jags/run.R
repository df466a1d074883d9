# Usage: Rscript run.R FOLDER. Reads job.json there; writes draws.bin, columns.txt and version.txt.
suppressMessages(library(rjags))
load.module("dic", quiet = TRUE)
setwd(commandArgs(trailingOnly = TRUE)[1])
job <- jsonlite::fromJSON("job.json", simplifyDataFrame = FALSE)
model <- jags.model(textConnection(job$model), job$data, job$starts, length(job$starts),
                    n.adapt = 1000, quiet = TRUE)
update(model, job$warmup, progress.bar = "none")
draws <- coda.samples(model, job$monitors, job$draws, thin = job$thin, progress.bar = "none")
writeBin(as.vector(as.matrix(draws)), "draws.bin")
writeLines(varnames(draws), "columns.txt")
writeLines(as.character(jags.version()), "version.txt")
