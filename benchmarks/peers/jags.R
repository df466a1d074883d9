# Usage: Rscript jags.R FOLDER
# One chain of the count model with the normal prior. Reads job.json; writes draws.bin (a row per
# draw: theta, sigma, nu, tau2, each coefficient's genes, gamma) and times.json.
#
# Forms: `centred` samples z, `noncentred` samples eps, and `mixed` takes for each gene the one that
# suits its counts. With `-glm`, JAGS's block samplers are loaded.
suppressMessages(library(rjags))
setwd(commandArgs(trailingOnly = TRUE)[1])
job <- jsonlite::fromJSON("job.json")
if (endsWith(job$form, "-glm")) load.module("glm", quiet = TRUE)

y <- job$y
form <- sub("-glm", "", job$form)
# Centring pays once the counts say more about z than its prior does.
centred <- switch(form, centred = TRUE, noncentred = FALSE, mixed = rowMeans(y) * job$start$tau2 > 0.25)
centred <- rep_len(centred, nrow(y))
predictor <- paste0("x[n, ", seq_len(ncol(job$x)), "] * beta[g, ", seq_len(ncol(job$x)), "]", collapse = " + ")
# Cutting theta ten standard deviations out changes nothing but this: JAGS no longer tries to block
# it with the genes, which keeps the glm module from taking any of them.
code <- paste0("model {
  for (k in 1:K) {
    theta[k] ~ dnorm(0, 0.01) T(-100, 100)
    sigma[k] ~ dunif(0, 10)
    spread[k] <- pow(sigma[k], -2)
  }
  nu ~ dunif(0, 1000)
  tau2 ~ dgamma(1, 1)
  for (g in 1:G) {
    for (k in 1:K) { beta[g, k] ~ dnorm(theta[k], spread[k]) }
    precision[g] ~ dgamma(nu / 2, nu * tau2 / 2)
  }",
  if (any(centred)) paste0("
  for (g in dense) { for (n in 1:N) {
    z[g, n] ~ dnorm(", predictor, ", precision[g])
    y[g, n] ~ dpois(exp(rho[n] + z[g, n]))
  } }"),
  if (!all(centred)) paste0("
  for (g in sparse) { for (n in 1:N) {
    eps[g, n] ~ dnorm(0, precision[g])
    log(rate[g, n]) <- rho[n] + ", predictor, " + eps[g, n]
    y[g, n] ~ dpois(rate[g, n])
  } }"), "
}")

data <- list(y = y, x = job$x, rho = job$rho, G = nrow(y), N = ncol(y), K = ncol(job$x))
logs <- sweep(log(y + 0.5), 2, job$rho)
start <- c(job$start, list(beta = t(qr.solve(job$x, t(logs))), precision = rep(1 / job$start$tau2, nrow(y)),
                           .RNG.name = "base::Mersenne-Twister", .RNG.seed = job$seed))
if (any(centred)) {
  data$dense <- which(centred)
  logs[!centred, ] <- NA
  start$z <- logs[seq_len(max(data$dense)), , drop = FALSE]
}
if (!all(centred)) data$sparse <- which(!centred)

now <- function() proc.time()[["elapsed"]]
started <- now()
model <- jags.model(textConnection(code), data, start, n.adapt = 0, quiet = TRUE)
invisible(adapt(model, job$warmup, end.adaptation = TRUE, progress.bar = "none"))
warmed <- now()
names <- c("theta", "sigma", "nu", "tau2", "beta", "precision")
chunks <- list()
while (now() - warmed < job$seconds) {
  chunks[[length(chunks) + 1]] <- jags.samples(model, names, 25, progress.bar = "none")
}
sampling <- now() - warmed

out <- file("draws.bin", "wb")
for (chunk in chunks) {
  chunk$precision <- 1 / sqrt(unclass(chunk$precision))
  writeBin(as.vector(do.call(rbind, lapply(chunk[names], matrix, ncol = 25))), out)
}
close(out)
times <- list(warmup = warmed - started, sampling = sampling, version = format(jags.version()))
jsonlite::write_json(times, "times.json", auto_unbox = TRUE)
