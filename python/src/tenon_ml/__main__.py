import argparse
import json
import sys
from pathlib import Path
from typing import Any

from tenon_ml import PackError, convert
from tenon_ml._errors import require


def _example(path: Path) -> Any:
    try:
        # From bytes, it finds UTF-16 and a byte-order mark by itself.
        rows = json.loads(path.read_bytes())
    except ValueError as error:
        raise PackError(f"{path} is not JSON: {error}") from error
    rows = rows.get("input") if isinstance(rows, dict) else rows
    if not isinstance(rows, list) or not rows:
        raise PackError(f'{path} must hold rows or records, as in {{"input": [[0, 1]]}}.')
    return require("pandas").DataFrame(rows) if isinstance(rows[0], dict) else rows


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tenon_ml")
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "convert",
        help="convert one of Flama's files into one that Tenon serves",
        description="This runs code that is in the file, so convert only files that you trust.",
        epilog="Example: python -m tenon_ml convert old.flm new.flm --example rows.json",
    )
    command.add_argument("source", type=Path)
    command.add_argument("target", type=Path)
    command.add_argument("--example", type=Path, help="a JSON file with some rows or records")
    command.add_argument(
        "--tolerance", type=float, default=1e-4, help="how far predictions may differ"
    )
    given = parser.parse_args(arguments)
    try:
        example = given.example and _example(given.example)
        convert(given.source, given.target, example=example, tolerance=given.tolerance)
    except (PackError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print(f"Converted {given.source} into {given.target}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
