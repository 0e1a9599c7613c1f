"""Which stored procedure a job of a sweep is compared with."""

from collections.abc import Sequence
from typing import Any

from mse.scoring.planning.overrides import assignments
from mse.store.stored import StoredResults
from mse_base.errors import InputError, require, unknown
from mse_base.reading.plain_values import split_list


def counterpart(
    job: StoredResults, jobs: Sequence[StoredResults], against: str
) -> tuple[StoredResults, str]:
    """The job that `against` picks, and its procedure.

    `against` is a procedure's label, or swept values such as "procedure.threshold=12". Only jobs
    that differ from `job` in nothing but their procedure met the same futures.
    """
    alike = [each for each in jobs if _futures(each) == _futures(job)]
    labels = list(dict.fromkeys(label for each in alike for label in each.procedures))
    if against in job.procedures and (len(job.procedures) > 1 or len(alike) == 1):
        return job, against
    if against in labels:
        found = [(each, against) for each in alike if against in each.procedures]
    elif "=" in against and len(jobs) > 1:
        wanted = assignments(split_list(against), {}).items()
        found = [
            (each, label)
            for each in alike
            if all(_swept(each, key) == value for key, value in wanted)
            for label in each.procedures
        ]
    else:
        raise unknown("procedure", against, labels)
    if len(found) != 1:
        values = ",".join(f"{k}={v}" for k, v in alike[0].swept.items() if k not in _futures(job))
        raise InputError(
            f'"{against}" picks {len(found)} procedures to compare with, not one. Give the swept '
            f"values of a job that has one procedure, as in --against {values}."
            if values
            else f'"{against}" does not name a procedure. The choices are: {", ".join(labels)}.'
        )
    other = found[0][0]
    require(
        other is job or not (other.missing() or job.missing()),
        "Differences between a sweep's jobs need them finished. Run the same command again.",
    )
    require(
        other is job or _draws(other) == _draws(job),
        f"{job.folder} and {other.folder} differ in their seed, size or scenarios, so they cannot "
        "be paired. Run the whole sweep again into one folder.",
    )
    return found[0]


def is_of_procedure(swept_key: str) -> bool:
    return swept_key.partition(".")[0] in ("procedure", "procedures")


def _futures(job: StoredResults) -> dict[str, Any]:
    return {k: v for k, v in job.swept.items() if not is_of_procedure(k)}


def _draws(job: StoredResults) -> tuple[Any, ...]:
    scenarios = [(each.name, each.stock, each.years, each.settings) for each in job.scenarios]
    return job.manifest["config"]["seed"], job.replicates, scenarios


def _swept(job: StoredResults, key: str) -> Any:
    return job.swept.get(key, job.swept.get(f"procedure.{key}"))
