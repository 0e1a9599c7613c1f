"""For `procedure=all`: which of the rules a study's stocks have the data for."""

import dataclasses
import warnings

from mse.running.simulating import rehearse
from mse.study.design import Study
from mse_base.errors import InputError, InputWarning, require


def with_allowed_rules(study: Study) -> Study:
    """Each is tried up to its first advice in every scenario. A warning names those refused."""
    if not study.every_rule:
        return study
    kept, reasons = {}, dict[str, list[str]]()
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        rehearse(study, {})  # What is wrong without any rule is no rule's fault.
        for label, procedure in study.procedures.items():
            try:
                rehearse(study, {label: procedure})
                kept[label] = procedure
            except InputError as error:
                reason = str(error).partition(f" (procedure {label} in scenario ")[0]
                reasons.setdefault(reason, []).append(label)
    lines = "".join(f"\n  {', '.join(labels)}: {reason}" for reason, labels in reasons.items())
    require(kept, f"procedure=all finds no rule that can run.{lines}")
    if reasons:
        warnings.warn(
            f"procedure=all runs {len(kept)} rules. It leaves out those below, which you can name "
            f"in a run of their own with what they lack.{lines}",
            InputWarning,
            stacklevel=1,
        )
    return dataclasses.replace(study, procedures=kept, every_rule=False)
