# Prints the numbers of reference.json, a line for each: its path, and then its values.
# `python -m benchmarks.reference` writes the data, runs this and compares the two.
# The numbers of a package that is not installed are left out.

folder <- commandArgs(TRUE)[1]
load_data <- function(name) scan(file.path(folder, paste0(name, ".txt")), quiet = TRUE)
has <- function(package) suppressMessages(requireNamespace(package, quietly = TRUE))
put <- function(path, values) cat(path, sprintf("%.15g", values), "\n")

put_test <- function(path, name, statistic, pvalue, key = "pvalue") {
  put(file.path(path, name, "statistic"), statistic)
  put(file.path(path, name, key), pvalue)
}

put_htest <- function(path, name, test, key = "pvalue") {
  put_test(path, name, test$statistic, test$p.value, key)
}

put_portes <- function(path, name, table, key = "pvalue") {
  put_test(path, name, table[1, "statistic"], table[1, "p-value"], key)
}

put_pena_rodriguez <- function(path, x, m, k) {
  n <- length(x)
  weights <- (m + 1 - 1:m) / (m + 1)
  partial <- drop(pacf(x, m, plot = FALSE)$acf)
  statistic <- -n * sum(weights * log(1 - (n + 2) / (n - 1:m) * partial^2))
  s1 <- sum(weights) - k
  s2 <- sum(weights^2) - k
  pvalue <- pgamma(statistic, s1^2 / (2 * s2), scale = 2 * s2 / s1, lower.tail = FALSE)
  put_test(path, "pena_rodriguez", statistic, pvalue, "pvalue_gamma")
}

put_portmanteau <- function(path, x, m, k) {
  put_htest(path, "box_pierce", Box.test(x, m, "Box-Pierce", k))
  put_htest(path, "ljung_box", Box.test(x, m, "Ljung-Box", k))
  put_htest(path, "mcleod_li", Box.test(x^2, m, "Ljung-Box"))
  put_pena_rodriguez(path, x, m, k)
  if (has("portes")) {
    put_portes(path, "li_mcleod", portes::LiMcLeod(x, m, k))
    put_portes(path, "mahdi_mcleod", portes::MahdiMcLeod(x, m, k), "pvalue_chi2")
    joint <- portes::MahdiMcLeod(cbind(x, x^2), m)[1, "statistic"]
    put(file.path(path, "mixed/statistic"), joint * (2 * m + 1) / (3 * (m + 1)))
  }
  if (has("WeightedPortTest")) {
    run <- function(...) WeightedPortTest::Weighted.Box.test(x, m, fitdf = k, ...)
    put_htest(path, "monti", run(type = "Monti", weighted = FALSE))
    put_htest(path, "weighted_ljung_box", run(type = "Ljung-Box"), "pvalue_gamma")
    put_htest(path, "weighted_monti", run(type = "Monti"), "pvalue_gamma")
  }
}

for (name in c("nile", "gdp_growth", "inflation_change")) {
  x <- load_data(name)
  path <- file.path("series", name)
  put(file.path(path, "acf"), acf(x, 10, plot = FALSE)$acf[-1])
  put(file.path(path, "pacf"), pacf(x, 10, plot = FALSE)$acf)
  ar1 <- arima(x, c(1, 0, 0), method = "ML", optim.control = list(reltol = 1e-14))
  put(file.path(path, "ar1_mle"), coef(ar1)[1])
  put_portmanteau(file.path(path, "tests/0"), x, 5, 0)
  put_portmanteau(file.path(path, "tests/1"), x, 20, 0)
  if (has("testcorr")) {
    put(file.path(path, "robust_t"), testcorr::ac.test(x, 10, plot = FALSE, table = FALSE)$ttilde)
  }
  if (has("vrtest")) {
    test <- vrtest::Auto.Q(x, 10)
    put_test(path, "auto_portmanteau", test$Stat, test$Pvalue)
  }
  if (has("TSA")) {
    capture.output(table <- TSA::eacf(x, 3, 5)$eacf)
    put(file.path(path, "esacf"), t(table))
  }
}

income <- load_data("income")
models <- list(
  nile = list(order = c(1, 1, 1), lags = 10),
  sunspots = list(order = c(2, 0, 0), lags = 20),
  elnino = list(order = c(1, 0, 1), seasonal = c(0, 1, 1), lags = 24),
  consumption_on_income = list(order = c(1, 0, 2), xreg = cbind(income), lags = 16)
)
for (name in names(models)) {
  model <- modifyList(list(seasonal = c(0, 0, 0)), models[[name]])
  seasonal <- list(order = model$seasonal, period = 12)
  # The estimates are an input, so that both sides filter the same model.
  fixed <- load_data(paste0(name, "_coef"))
  fit <- arima(load_data(name), model$order, seasonal, model$xreg, fixed = fixed,
               transform.pars = FALSE, method = "ML", kappa = 1e10)
  start_up <- model$order[2] + 12 * model$seasonal[2]
  x <- as.numeric(residuals(fit))
  x <- x[seq_along(x) > start_up]
  path <- file.path("models", name)
  put(file.path(path, "sigma2"), fit$sigma2)
  put(file.path(path, "first_residuals"), x[1:3])
  put_portmanteau(file.path(path, "tests"), x, model$lags, sum(model$order[-2], model$seasonal[-2]))
}

changes <- load_data("co2_monthly_change")
put("gaps/co2_monthly_change/acf", acf(changes, 12, plot = FALSE, na.action = na.pass)$acf[-1])

consumption <- load_data("consumption_on_income")
if (has("lmtest")) {
  test <- lmtest::bgtest(consumption ~ income, 4)
  put_htest("regression/consumption_on_income", "breusch_godfrey", test)
}

if (has("portes")) {
  lagged <- embed(cbind(load_data("gdp_growth"), consumption, load_data("investment")), 3)
  errors <- residuals(lm(lagged[, 1:3] ~ lagged[, 4:9]))
  put_portes("var/macro_var2", "hosking", portes::Hosking(errors, 10, 2))
  put_portes("var/macro_var2", "li_mcleod", portes::LiMcLeod(errors, 10, 2))
  put_portes("var/macro_var2", "mahdi_mcleod", portes::MahdiMcLeod(errors, 10, 2), "pvalue_chi2")
}
