"""What is hard to believe in a run's futures, and what rests on the bound on F.

The terminal, the report and Python all take their cautions from here.
"""

from mse.scoring.cautions.finding import cautions_before_running, cautions_of
from mse.scoring.cautions.telling import caution_lines, told

__all__ = ["caution_lines", "cautions_before_running", "cautions_of", "told"]
