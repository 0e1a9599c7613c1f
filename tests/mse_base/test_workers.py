import os

from joblib.externals import loky

from mse_base.joblib_internals import process_ids


def test_joblib_still_tells_us_a_pools_workers():
    with loky.ProcessPoolExecutor(1) as pool:
        worker = pool.submit(os.getpid).result()
        assert process_ids(pool) == [worker]
