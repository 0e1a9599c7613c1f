"""Assessments that are tables by year and age, as ICES keeps them."""

from operating_models.importers.ices.assessment import read_lowestoft
from operating_models.importers.ices.folder import assessment_folder, has_estimates

__all__ = ["assessment_folder", "has_estimates", "read_lowestoft"]
