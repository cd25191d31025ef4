"""On the path of each process that the tests start. Collecting less often loads Prefect faster."""

import gc

gc.set_threshold(100_000)
