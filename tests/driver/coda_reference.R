# Remakes coda_reference.json. From this folder: Rscript coda_reference.R
library(coda)
set.seed(1)
chain <- function(n, r, shift = 0, scale = 1) shift + scale * as.numeric(arima.sim(list(ar = r), n))
cases <- list(
  mixed = replicate(4, chain(40, 0.2)),
  sticky = replicate(3, chain(41, 0.9)),
  shifted = cbind(chain(40, 0.3), chain(40, 0.3, shift = 2)),
  unequal_spread = sapply(1:4, function(k) chain(40, 0.3, shift = k / 3, scale = k^2)),
  skewed = exp(replicate(4, chain(40, 0.5))),
  nearly_all_zero = cbind(c(rep(0, 37), 0.4, 0.3, 0), 0, 0, 0)
)
describe <- function(draws) {
  draws <- round(draws, 3)
  chains <- mcmc.list(lapply(seq_len(ncol(draws)), function(k) mcmc(draws[, k])))
  list(gelman = unname(gelman.diag(chains, autoburnin = FALSE)$psrf[1, 1]), draws = t(draws))
}
made <- list(source = paste("coda", packageVersion("coda")), cases = lapply(cases, describe))
writeLines(jsonlite::toJSON(made, auto_unbox = TRUE, digits = 12, pretty = TRUE), "coda_reference.json")
