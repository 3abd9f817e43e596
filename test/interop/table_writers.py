"""deltalake and pyiceberg as a table's other writer.

Each line of standard input is a call, such as ["delta", path, "read"], and gets one line back.
"""

import datetime
import decimal
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet
from deltalake import DeltaTable, QueryBuilder, TableFeatures, write_deltalake
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.io import load_file_io
from pyiceberg.io.pyarrow import _pyarrow_to_schema_without_ids
from pyiceberg.partitioning import UNPARTITIONED_PARTITION_SPEC
from pyiceberg.table import CommitTableResponse, StaticTable, Table
from pyiceberg.table.metadata import new_table_metadata
from pyiceberg.table.sorting import UNSORTED_SORT_ORDER
from pyiceberg.table.update import update_table_metadata
from pyiceberg.transforms import IdentityTransform

Rows = list[dict[str, Any]]

PRIMITIVES = {
    "null": pa.null(),
    "boolean": pa.bool_(),
    "int32": pa.int32(),
    "int64": pa.int64(),
    "float64": pa.float64(),
    "string": pa.string(),
    "binary": pa.binary(),
    "date": pa.date32(),
    "datetime": pa.timestamp("us", "UTC"),
}


def arrow_type(spec: dict[str, Any]) -> pa.DataType:
    """Of one of Tenon's column types."""
    match spec["kind"]:
        case "struct":
            return pa.struct([(each["name"], arrow_type(each["type"])) for each in spec["fields"]])
        case "list":
            return pa.list_(arrow_type(spec["item"]))
        case "map":
            return pa.map_(arrow_type(spec["key"]), arrow_type(spec["item"]))
        case "decimal":
            return pa.decimal128(spec["precision"], spec["scale"])
        case kind:
            return PRIMITIVES[kind]


def arrow_value(value: Any, spec: dict[str, Any]) -> Any:
    match None if value is None else spec["kind"]:
        case "struct":
            fields = spec["fields"]
            return {each["name"]: arrow_value(value[each["name"]], each["type"]) for each in fields}
        case "list":
            return [arrow_value(item, spec["item"]) for item in value]
        case "map":
            return [(key, arrow_value(item, spec["item"])) for key, item in value.items()]
        case "decimal":
            return decimal.Decimal(value)
        case "date":
            return datetime.date.fromisoformat(value)
        case "datetime":
            return datetime.datetime.fromisoformat(value)
        case "binary":
            return bytes.fromhex(value)
        case "float64":
            return float(value)
        case _:
            return value


def arrow_table(columns: Rows, rows: Rows) -> pa.Table:
    spec = {"kind": "struct", "fields": columns}
    values = [arrow_value(row, spec) for row in rows]
    return pa.Table.from_pylist(values, schema=pa.schema(list(arrow_type(spec))))


def rows_of(table: Any) -> Rows:
    return pa.table(table).to_pylist(maps_as_pydicts="strict")


def as_json(value: Any) -> str:
    """As JavaScript writes what Tenon reads."""
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z"
    return value.hex() if isinstance(value, bytes) else str(value)


class Delta:
    def __init__(self, path: str) -> None:
        self.path = path

    @property
    def table(self) -> DeltaTable:
        return DeltaTable(self.path)

    def create(self, columns: Rows, rows: Rows, partition_by: Any, properties: Any) -> None:
        data = arrow_table(columns, rows)
        write_deltalake(self.path, data, partition_by=partition_by, configuration=properties)

    def version(self) -> int:
        return self.table.version()

    def read(self, version: int | None = None, condition: str = "true") -> Rows:
        query = QueryBuilder().register("t", DeltaTable(self.path, version))
        return rows_of(query.execute(f"SELECT * FROM t WHERE {condition}").read_all())

    def changes(self, version: int) -> Rows:
        feed = self.table.load_cdf(starting_version=version, ending_version=version).read_all()
        return rows_of(pa.table(feed).drop_columns(["_commit_version", "_commit_timestamp"]))

    def files(self) -> Rows:
        return rows_of(self.table.get_add_actions(flatten=True))

    def append(self, columns: Rows, rows: Rows) -> None:
        write_deltalake(self.path, arrow_table(columns, rows), mode="append")

    def evolve(self, columns: Rows, rows: Rows) -> None:
        write_deltalake(self.path, arrow_table(columns, rows), mode="append", schema_mode="merge")

    def overwrite(self, columns: Rows, rows: Rows) -> None:
        write_deltalake(self.path, arrow_table(columns, rows), mode="overwrite")

    def delete(self, condition: str) -> None:
        self.table.delete(condition)

    def checkpoint(self) -> None:
        self.table.create_checkpoint()

    def compact(self) -> None:
        self.table.optimize.compact()

    def constrain(self, name: str, condition: str) -> None:
        self.table.alter.add_constraint({name: condition})

    def add_feature(self, name: str) -> None:
        feature = getattr(TableFeatures, name)
        self.table.alter.add_feature(feature, allow_protocol_versions_increase=True)


class FolderCatalog(NoopCatalog):
    """Commits as Hadoop's catalog does, which pyiceberg lacks. Its name is its table's folder."""

    def load_table(self, identifier: Any) -> Table:
        return Iceberg(self.name).table

    def commit_table(self, table: Table, requirements: Any, updates: Any) -> CommitTableResponse:
        location = table.metadata_location
        metadata = update_table_metadata(table.metadata, updates, metadata_location=location)
        next_file = re.sub(r"(?<=/v)\d+(?=\.metadata)", lambda n: str(int(n[0]) + 1), location)
        Path(next_file).write_text(metadata.model_dump_json())
        return CommitTableResponse(metadata=metadata, metadata_location=next_file)


class Iceberg:
    def __init__(self, path: str) -> None:
        self.path = path

    def at(self, version: int | None) -> Table:
        file = f"{self.path}/metadata/v{version or self.version()}.metadata.json"
        metadata = StaticTable.from_metadata(file).metadata
        return Table(("n", "t"), metadata, file, load_file_io(), FolderCatalog(self.path))

    @property
    def table(self) -> Table:
        return self.at(None)

    def create(self, columns: Rows, rows: Rows, partition_by: Any, properties: Any) -> None:
        schema = _pyarrow_to_schema_without_ids(arrow_table(columns, []).schema)
        metadata = new_table_metadata(
            schema, UNPARTITIONED_PARTITION_SPEC, UNSORTED_SORT_ORDER, self.path, properties
        )
        os.makedirs(f"{self.path}/metadata")
        Path(f"{self.path}/metadata/v1.metadata.json").write_text(metadata.model_dump_json())
        for name in partition_by:
            self.partition_by(name)
        self.append(columns, rows)

    def create_in_catalog(self, columns: Rows, rows: Rows, appends: int) -> str:
        """Drops the table if it is there, which leaves its files. Gives the new one's folder."""
        uri = f"sqlite:///{self.path}/catalog.db"
        catalog = SqlCatalog("c", uri=uri, warehouse=f"file://{self.path}")
        catalog.create_namespace_if_not_exists("n")
        if catalog.table_exists("n.t"):
            catalog.drop_table("n.t")
        data = arrow_table(columns, rows)
        table = catalog.create_table("n.t", data.schema)
        for _ in range(appends):
            table.append(data)
        return table.location()

    def version(self) -> int:
        names = " ".join(os.listdir(f"{self.path}/metadata"))
        return max(int(number) for number in re.findall(r"\bv(\d+)\.metadata", names))

    def read(self, version: int | None = None, condition: str = "true") -> Rows:
        return rows_of(self.at(version).scan(condition).to_arrow())

    def files(self) -> Rows:
        """For each data file, its path, its codec and the ids of the fields that have metrics."""
        return [
            {
                "path": file.file_path,
                "codec": pyarrow.parquet.read_metadata(file.file_path.removeprefix("file://"))
                .row_group(0)
                .column(0)
                .compression,
                "counts": sorted(file.value_counts or {}),
                "upperBounds": dict(file.upper_bounds or {}),
            }
            for file in (task.file for task in self.table.scan().plan_files())
        ]

    def append(self, columns: Rows, rows: Rows) -> None:
        self.table.append(arrow_table(columns, rows))

    def evolve(self, columns: Rows, rows: Rows) -> None:
        data = arrow_table(columns, rows)
        with self.table.update_schema() as update:
            update.union_by_name(data.schema)
        self.table.append(data)

    def overwrite(self, columns: Rows, rows: Rows) -> None:
        self.table.overwrite(arrow_table(columns, rows))

    def delete(self, condition: str) -> None:
        self.table.delete(condition)

    def add_field(self, path: list[str], spec: dict[str, Any], default: Any = None) -> None:
        [field] = _pyarrow_to_schema_without_ids(pa.schema([("x", arrow_type(spec))])).fields
        with self.table.update_schema() as update:
            update.add_column(tuple(path), field.field_type, default_value=default)

    def drop_field(self, path: list[str]) -> None:
        with self.table.update_schema() as update:
            update.delete_column(tuple(path))

    def rename_field(self, path: list[str], name: str) -> None:
        with self.table.update_schema() as update:
            update.rename_column(tuple(path), name)

    def partition_by(self, name: str) -> None:
        with self.table.update_spec() as spec:
            spec.add_identity(name)

    def sort_by(self, name: str) -> None:
        with self.table.update_sort_order() as order:
            order.asc(name, IdentityTransform())

    def sort_fields(self) -> int:
        return len(self.table.sort_order().fields)

    def tag(self, name: str) -> None:
        table = self.table
        table.manage_snapshots().create_tag(table.metadata.current_snapshot_id, name).commit()


for line in sys.stdin:
    kind, path, name, *arguments = json.loads(line)
    try:
        writer = Delta(path) if kind == "delta" else Iceberg(path)
        answer = {"result": getattr(writer, name)(*arguments)}
    except Exception as error:
        answer = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(answer, default=as_json), flush=True)
# The native threads of deltalake and Arrow can abort a process that is shutting down.
os._exit(0)
