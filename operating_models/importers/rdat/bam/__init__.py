"""The Beaufort Assessment Model's .rdat. Each assessment has its own program, so names vary."""

from dataclasses import replace

from operating_models.importers import assembly
from operating_models.importers.assembly import Reading
from operating_models.importers.rdat.bam.benchmarks import stated_limits, stated_points
from operating_models.importers.rdat.bam.file import BamFile
from operating_models.importers.rdat.bam.fleets import joint_pattern, read_removals
from operating_models.importers.rdat.bam.future import future_defaults, stated_forecast
from operating_models.importers.rdat.bam.surveys import read_surveys
from operating_models.importers.rdat.samples import with_bam_samples
from operating_models.importers.rdat.syntax import RValue
from operating_models.stock import AgeStock
from operating_models.stock.past_fishing import with_implied_landings

# Some files give one fecundity at age where the model had one for each year.
_MOST_RESCALED = 3.0


def read_bam(data: RValue) -> Reading:
    file = BamFile(data)
    notes = file.notes
    removals = read_removals(file)
    lag = int(file.parms.number("rec.lag", default=file.ages[0]))
    stock = AgeStock(
        name="",
        description=", ".join(filter(None, (file.info.text("species"), file.info.text("title")))),
        units=file.units(),
        years=file.years,
        ages=file.ages,
        numbers=file.numbers,
        natural_mortality=file.mortality,
        weight=file.stock_weight(removals),
        **assembly.spawning(file.spawning_output(), file.maturity(), lag),
        recruitment_lag=lag,
        spawning_fraction=file.spawning_time,
        fleets=assembly.fleets_from(removals, notes),
    )
    ssb = file.series("SSB")
    stock = assembly.with_stated_ssb(with_implied_landings(stock), ssb, notes, _MOST_RESCALED)
    stock = assembly.with_future(stock, slice(-assembly.RECENT_YEARS, None), joint_pattern(file))
    surveys = assembly.usable(read_surveys(file, stock), notes)
    points = stated_points(data)
    defaults = future_defaults(file, stock) | stated_limits(file, points)
    stock = with_bam_samples(replace(stock, surveys=surveys, defaults=defaults), data, notes)
    return Reading(stock, ssb, points, notes, forecast=stated_forecast(data, stock))
