"""An imported survey goes on as it was going, or not at all."""

from dataclasses import replace

import foreign_assessments as truth
import numpy as np
import pandas as pd
import pytest

from operating_models.importers import import_stock
from operating_models.importers.observed.schedules import with_schedules
from operating_models.scenario import Scenario
from operating_models.stock_folder import save_stock


def surveyed(folder, **made):
    (folder / "cod.rdat").write_text(truth.bam())
    stock = import_stock(folder / "cod.rdat").stock
    surveys = [
        replace(
            stock.surveys[0],
            name=name,
            index=np.where(np.isin(truth.YEARS, years), truth.INDEX, np.nan),
            cv=None,
        )
        for name, years in made.items()
    ]
    return with_schedules(replace(stock, surveys=tuple(surveys)), [])


@pytest.mark.parametrize(
    ("past", "future"),
    [
        (range(2001, 2010), []),
        (range(2001, 2011), [2013, 2014, 2015, 2016]),
        ([2008, 2009, 2010, 2012], [2013, 2014, 2015, 2016]),
        ([2005, 2006, 2007, 2009, 2011], [2013, 2015]),
        ([2002, 2004, 2008, 2010, 2012], [2014, 2016]),
        ([2003, 2005, 2007, 2009], [2013, 2015]),
        ([2004, 2006, 2008], []),
        ([2002, 2005, 2008], [2014]),
    ],
)
def test_the_years_in_which_a_survey_is_made(tmp_path, past, future):
    (index,) = Scenario.build("x", surveyed(tmp_path, trawl=past), years=4).indices
    assert np.arange(2013, 2017)[index.planned].tolist() == future


def test_an_ended_survey_is_read_only_on_request_and_with_a_warning(command, tmp_path):
    made = {"old": range(2001, 2006), "Q1 v.2": range(2002, 2013, 2), "new": truth.YEARS}
    save_stock(surveyed(tmp_path, **made), tmp_path / "cod")

    def run(out, *more):
        common = ("stock=cod", "procedure=index_slope", "replicates=4", "report=false")
        said = command("run", *common, f"out={out}", *more)
        future = pd.read_parquet(f"{out}/trajectories")
        return "ended in 2005" in " ".join((said.out + said.err).split()), future

    warned, future = run("default")
    assert not warned and future.index_old.isna().all() and future.tac.nunique() > 4
    assert run("asked", "procedure.survey=old")[0]
    warned, future = run("again", "procedure.survey=old", "survey.indices.old.end=null")
    assert not warned and future.index_old.notna().all()
