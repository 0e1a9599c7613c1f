"""The rows of the two working arrays, `by_age` and `by_fleet`, that a catch equation is given.

It finds numbers, M, exp(-M / 2) and the catch aimed at. It leaves the catch taken, total F at age
and the survivors. The other rows are its own.
"""

AGE_ROWS, FLEET_ROWS = 7, 3
NUMBERS, M, HALF_YEAR, TOTAL_F, SURVIVORS, MEAN, SLOPE = range(AGE_ROWS)
CATCH, F, LIMIT = range(FLEET_ROWS)
