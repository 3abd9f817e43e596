"""Prints the seconds that deltalake takes to merge a Parquet file into a table."""

import os
import sys
import time

import pyarrow.parquet as pq
from deltalake import DeltaTable

start = time.perf_counter()
changes = pq.read_table(sys.argv[2])
merge = DeltaTable(sys.argv[1]).merge(changes, "s.id = t.id", source_alias="s", target_alias="t")
metrics = merge.when_matched_update_all().when_not_matched_insert_all().execute()
rows = metrics["num_target_rows_updated"] + metrics["num_target_rows_inserted"]
print(time.perf_counter() - start, rows, 0, flush=True)
os._exit(0)
