"""Prints the seconds and the megabytes that deltalake takes to find one row of a table."""

import os
import resource
import sys
import time

from deltalake import DeltaTable, QueryBuilder

start = time.perf_counter()
query = QueryBuilder().register("t", DeltaTable(sys.argv[1]))
rows = query.execute("SELECT * FROM t WHERE id = 0").read_all().num_rows
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(time.perf_counter() - start, rows, megabytes, flush=True)
os._exit(0)
