"""A study on a Dask cluster. Give `Client` your scheduler's address to use a real one."""

import joblib
from dask.distributed import Client

import mse

if __name__ == "__main__":
    local = Client(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with local, joblib.parallel_config(backend="dask"):
        results = mse.run(study="gulf", replicates=2000, years=10, report=False, out="on_dask")
    print(results)
