import gc
import os

# On tiny frames, Polars' threads only take the cores from other tests. The commands that tests start keep theirs.
os.environ["POLARS_MAX_THREADS"] = "1"
import polars as pl

pl.thread_pool_size()
pl.LazyFrame({"any": [1]}).select(pl.len()).collect()
del os.environ["POLARS_MAX_THREADS"]
gc.set_threshold(200_000)
