"""Writes the benchmark's workbook with openpyxl, or reads it back and counts its rows."""

import json
import sys
from datetime import datetime, timedelta

from openpyxl import Workbook, load_workbook

COLUMNS = ["id", "name", "email", "country", "amount", "quantity", "active", "day", "created"]


def write(path: str, count: int) -> None:
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet()
    sheet.append(COLUMNS)
    start = datetime(2026, 1, 1)
    for i in range(count):
        sheet.append(
            [
                i,
                f"customer {i * 7919 % 100_000}",
                f"user{i}@example.com",
                ["DE", "FR", "US", "JP"][i % 4],
                i * 104_729 % 1_000_000 / 100,
                i % 17,
                i % 3 == 0,
                start.date() + timedelta(days=i % 365),
                start + timedelta(seconds=3 * i),
            ]
        )
    workbook.save(path)


def read(path: str) -> None:
    sheet = load_workbook(path, read_only=True, data_only=True).worksheets[0]
    count = sum(1 for _ in sheet.iter_rows(min_row=2, values_only=True))
    print(json.dumps({"results": {"accepted_total": count}}))


if sys.argv[1] == "write":
    write(sys.argv[2], int(sys.argv[3]))
else:
    read(sys.argv[2])
