import pytest
from report_pages import ODD_NAMES, small_study

import mse


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    objectives = ["mean_catch[late] >= 1", "risk1[15000, late] <= 0.45"]
    return small_study(tmp_path_factory.mktemp("report") / "study", objectives=objectives)


@pytest.fixture(scope="session")
def page(study):
    return mse.report(study)


@pytest.fixture(scope="session")
def odd_study(tmp_path_factory):
    """Every name is one that a page, a plot or a spreadsheet might take for something else."""
    return small_study(
        tmp_path_factory.mktemp("report") / "odd",
        description=ODD_NAMES[0],
        procedures={name: {"name": "jai_threshold", "threshold": 20} for name in ODD_NAMES},
        scenarios={ODD_NAMES[0]: {}, ODD_NAMES[1]: {"recruitment": {"model": "mean"}}},
        limits=[15000],
        periods=[{"</script><b>": "all"}],
        objectives=["risk1 <= 1"],
        replicates=20,
        years=4,
    )
