"""R's values arrive as they were meant, and ours come back as R's."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from processes import finish

import mse

SCRIPT = """
mse <- reticulate::import("mse")
long <- data.frame(
  year = rep(as.numeric(2001:2008), 2),
  series = factor(rep(c("index_a", "catch"), each = 8), levels = c("index_a", "unused", "catch")),
  value = c(5L, 6L, NA, 7L, 8L, 6L, 5L, 4L, 1:8 * 100L)
)
advice <- mse$advise(long[-1, ], procedure = "index_ratio", procedure.recent = 3, year = 2009)

by_year <- data.frame(trawl = c(0.1, 0.2, 0.3), row.names = c("2001", "2002", "2003"))
stock <- mse$build_stock(
  years = factor(2001:2003), ages = c(1, 2),
  numbers = matrix(c(1000L, 900L, 1100L, 500L, 700L, 800L), 3),
  natural_mortality = 0.2, weight = c(1, 2), maturity = c(0.5, 1), recruitment_lag = 1,
  f = by_year, fleets = list(trawl = list(selectivity = 1)),
  defaults = list(recruitment = list(sigma = 0.3))
)
stopifnot(stock$ssb == c(1500, 1850, 2150), all.equal(c(stock$f), by_year$trawl))

level <- 10
rule <- reticulate::py_func(function(seen) mse$Advice(tac = level, signal = level > 15))
catch_at <- function(tac) {
  level <<- tac
  results <- mse$run(
    stock = stock, procedures = list(r = rule, none = "no_limit"), replicates = 1000, years = 2,
    report = FALSE
  )
  table <- results$trajectories()
  stopifnot(is.logical(table$signal), is.factor(table$procedure))
  stopifnot(is.character(mse$score(results)$metric), is.character(results$history()$scenario))
  mean(table$catch[table$procedure == "r"])
}
stopifnot(all.equal(c(catch_at(10), catch_at(20)), c(10, 20)))
low <- reticulate::py_func(function(seen) {
  calls <- sum(seen$memory$calls, 1)
  reticulate::py_set_item(reticulate::py_get_attr(seen, "memory"), "calls", calls)
  mse$Advice(tac = calls, signal = as.numeric(seen$index()[, 2] < 2))
})
memory <- reticulate::dict(calls = 4)
decision <- mse$try_procedure(low, indices = rbind(c(1L, NA), c(1L, 1L)), memory = memory)
stopifnot(decision$signal == c(-1, 1), decision$tac == 5, reticulate::py_to_r(memory)$calls == 5)
writeLines(sprintf("%.17g", advice$tac), "tac.txt")
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:index_a has no value")
@pytest.mark.skipif(not shutil.which("Rscript"), reason="it needs R, with reticulate")
def test_r_gets_the_answers_that_python_does(tmp_path, monkeypatch):
    monkeypatch.setenv("RETICULATE_PYTHON", sys.executable)
    (tmp_path / "study.R").write_text(SCRIPT)
    finish(tmp_path, "Rscript", "study.R")
    series = {"index_a": [np.nan, 6, np.nan, 7, 8, 6, 5, 4], "catch": np.arange(1, 9) * 100}
    table = pd.DataFrame(series, range(2001, 2009))
    advice = mse.advise(table, procedure={"name": "index_ratio", "recent": 3})
    assert float((tmp_path / "tac.txt").read_text()) == advice.tac


def test_logical_values_from_r_may_have_been_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpytools", object())
    with pytest.warns(mse.InputWarning, match="any NA arrives from R as TRUE"):
        mse.try_procedure(lambda seen: mse.Advice(signal=[True]))
    with pytest.raises(mse.InputError, match="bare NA arrives as TRUE"):
        mse.build_stock(years=[2001, 2002], landings=[True, True])
