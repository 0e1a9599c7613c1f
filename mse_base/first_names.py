"""The built-in names of 1.0.0. A later one may already be a user's, so it gives way to theirs."""

import warnings

from mse_base.errors import InputWarning

_FIRST = {
    "procedure": (
        "average_catch composite_index constant_catch constant_f escapement f_threshold "
        "harvest_rate hockey_stick index_ratio index_slope index_target jai_threshold no_fishing "
        "no_limit"
    ),
    "estimator": ("catch_at_age perfect production shortcut"),
    "statistic": (
        "aav f_bias f_error final_ssb final_ssb_over_limit final_ssb_over_unfished kobe_green "
        "kobe_orange kobe_red kobe_yellow lowest_catch lowest_ssb lowest_ssb_over_limit "
        "lowest_ssb_over_unfished mean_catch mean_f mean_shortfall mean_ssb mean_ssb_over_limit "
        "mean_ssb_over_unfished p1 p1_plus_p2 p2 p3 p4 risk1 risk2 risk3 share_above share_closed "
        "share_f_at_max share_f_below_limit share_f_below_target share_failed share_limited "
        "share_limited_needlessly share_signal ssb_bias ssb_error years_to_recover"
    ),
    "stock": (
        "atlantic_menhaden_2010 atlantic_menhaden_2012 atlantic_menhaden_2014_adult "
        "atlantic_menhaden_2014_jai gulf_menhaden_2011 gulf_menhaden_2011_bootstrap "
        "gulf_menhaden_2016"
    ),
    "study": (
        "any_stock conflicting_indices constant_landings default empty gulf gulf_projection lrp "
        "lrp_reconstructed"
    ),
    "recruitment": (
        "autocorrelated beverton_holt hockey_stick lrp/hinge_15 lrp/hinge_15_autocorrelated "
        "lrp/hinge_lowest lrp/mean mean poor poor_years resampled resampled_residuals ricker"
    ),
    "biology": (
        "die_offs falling_weight fixed mean median mortality_step older_selectivity resampled "
        "rising_mortality variable_msy"
    ),
    "catch": (
        "autocorrelated constant growing lrp/autocorrelated_1986 lrp/autocorrelated_2004 "
        "lrp/autocorrelated_mixed lrp/resampled_1986 lrp/resampled_2004 resampled"
    ),
    "implementation": ("ceiling discards overage target triennial under_reporting"),
    "survey": ("autocorrelated biased biennial drift hyperstable late missed noisy precise"),
    "shortcut": ("exact optimistic"),
}


def came_first(kind: str, name: str) -> bool:
    return name in _FIRST.get(kind, "").split()


def give_way(kind: str, name: str) -> None:
    """Say that a user's own is used in place of a later built-in."""
    warnings.warn(
        f'Your {kind} "{name}" is used, not the built-in one of that name. '
        "Rename yours to have both.",
        InputWarning,
        stacklevel=1,
    )
