"""The landings that a given F would bring, with all fleets as one. Forecasts ask for it.

    C = sum_c F L_c N_c (1 - exp(-Z_c)) / Z_c,  with Z_c = M_c + F s_c,  or under Pope
    C = sum_c F L_c N_c exp(-M_c / 2) / max(F s_c, 1)

`Schedule.yield_per_fish` has the same in NumPy, for the reference points.
"""

from mse_base.arrays import Floats2, ReadOnly
from mse_base.kernels.compiled import filling_kernel
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import read, write
from mse_base.kernels.packs import WIDTH, filled


@filling_kernel
def joint_catch(
    numbers: ReadOnly[Floats2],
    other_mortality: ReadOnly[Floats2],
    selectivity: ReadOnly[Floats2],
    landed: ReadOnly[Floats2],
    rate: ReadOnly[Floats2],
    pope: bool,
    catch: Floats2,
) -> None:
    """`rate` is F, and with `catch` is `(1, replicate)`. The others are `(stage, replicate)`."""
    for start in range(0, catch.shape[1], WIDTH):
        f, total = read(rate, 0, start), filled(0.0)
        for stage in range(len(numbers)):
            m, own_f = read(other_mortality, stage, start), f * read(selectivity, stage, start)
            if pope:
                exposed = surviving(0.5 * m) / max(own_f, 1.0)
            else:
                exposed = (1.0 - surviving(m + own_f)) / (m + own_f)
            total += read(numbers, stage, start) * (f * read(landed, stage, start) * exposed)
        write(total, catch, 0, start)
