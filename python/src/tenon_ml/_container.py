"""The layout of a .flm file, which docs/model-files.md in Tenon describes."""

import bz2
import hashlib
import io
import json
import lzma
import os
import struct
import tarfile
import uuid
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import zstandard

from tenon_ml._errors import PackError

Compression = Literal["zstd", "zlib", "lzma", "bz2"]

FORMAT_VERSION = 1
MAX_SIZE = 1024**3
MAX_ARTIFACTS = 1000
INHERITED, UNPACKED = 0, 255
ZLIB_START = b"\x78"
WRITERS: dict[str, tuple[int, Callable[[bytes], bytes]]] = {
    "bz2": (1, bz2.compress),
    "lzma": (2, lzma.compress),
    "zlib": (3, zlib.compress),
    "zstd": (4, zstandard.compress),
}
READERS: dict[int, Callable[[bytes], bytes]] = {
    1: bz2.decompress,
    2: lzma.decompress,
    3: zlib.decompress,
    4: lambda data: zstandard.ZstdDecompressor().decompressobj().decompress(data),
    UNPACKED: bytes,
}


@dataclass(frozen=True)
class Contents:
    meta: dict[str, Any]
    model: bytes
    artifacts: Mapping[str, bytes]


def check_name(name: str) -> None:
    is_plain = name not in ("", ".", "..") and not any(
        letter in "/\\:" or ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in name
    )
    if not is_plain or len(name.encode()) > 255:
        raise PackError(f"The artifact {name!r} needs a plain file name, without a folder.")


def _signed_meta(contents: Contents, columns: list[str] | None) -> bytes:
    blank = "0" * 64
    own = {"version": FORMAT_VERSION, "columns": columns, "sha256": blank}
    meta = json.dumps({**contents.meta, "tenon": own}, allow_nan=False).encode()
    digest = hashlib.sha256(meta)
    for name, content in contents.artifacts.items():
        digest.update(name.encode())
        digest.update(content)
    digest.update(contents.model)
    return digest.hexdigest().encode().join(meta.rsplit(blank.encode(), 1))


def write(
    path: Path, contents: Contents, columns: list[str] | None, compression: Compression
) -> None:
    codec, compress = WRITERS[compression]
    meta, artifacts = _signed_meta(contents, columns), contents.artifacts
    size = len(meta) + len(contents.model) + sum(map(len, artifacts.values()))
    if size > MAX_SIZE or len(artifacts) > MAX_ARTIFACTS:
        raise PackError(f"A model file may hold 1 GB, and {MAX_ARTIFACTS} artifacts.")
    entries = [(name.encode(), compress(content)) for name, content in artifacts.items()]
    parts = [
        struct.pack(">B", INHERITED) + compress(meta),
        struct.pack(">BI", INHERITED, len(entries))
        + b"".join(
            struct.pack(">IQ", len(name), len(packed)) + name + packed for name, packed in entries
        ),
        struct.pack(">BB", INHERITED, 0) + compress(contents.model),
    ]
    body = struct.pack(">QQQ", *map(len, parts)) + b"".join(parts)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(struct.pack(">IIQ", 2, codec, len(body)) + body)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _numbers(file: io.BytesIO, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _artifacts(file: io.BytesIO, count: int, codec: int) -> dict[str, bytes]:
    artifacts = {}
    for _ in range(count):
        name_size, size = _numbers(file, ">IQ")
        name = file.read(name_size).decode()
        artifacts[name] = READERS[codec](file.read(size))
    return artifacts


def _compressed_json(data: bytes, artifacts: dict[str, bytes]) -> Contents:
    """Flama 1.0's whole file, and the member "model" of the archives that followed."""
    both = json.loads(zlib.decompress(data))
    return Contents(both["meta"], both["model"].encode(), artifacts)


def _archive(file: io.BytesIO) -> Contents:
    with tarfile.open(fileobj=file) as tar:
        files = {
            entry.name: data.read()
            for entry in tar
            if entry.isfile() and (data := tar.extractfile(entry))
        }
    model = files.pop("model")
    if not model:
        raise ValueError("its model is empty, as early releases of Flama save a small one")
    artifacts = {name.removeprefix("artifacts/"): content for name, content in files.items()}
    return _compressed_json(model, artifacts)


def _read(data: bytes) -> Contents:
    if data.startswith(ZLIB_START):
        return _compressed_json(data, {})
    file = io.BytesIO(data)
    if not data.startswith(b"\0\0\0"):
        return _archive(file)
    protocol, codec, size = _numbers(file, ">IIQ")
    if protocol not in (1, 2) or size != len(data) - file.tell():
        raise ValueError("its header does not fit it")
    if protocol == 1:
        meta_size, model_size, count, _ = _numbers(file, ">QQIQ")
        meta, model = READERS[codec](file.read(meta_size)), READERS[codec](file.read(model_size))
        return Contents(json.loads(meta), model, _artifacts(file, count, codec))
    meta, listed, model = [file.read(size) for size in _numbers(file, ">QQQ")]
    count = int.from_bytes(listed[1:5], "big")
    return Contents(
        json.loads(READERS[meta[0] or codec](meta[1:])),
        READERS[model[0] or codec](model[2:]),
        _artifacts(io.BytesIO(listed[5:]), count, listed[0] or codec),
    )


def read(path: Path) -> Contents:
    data = path.read_bytes()
    try:
        contents = _read(data)
        if "framework" not in contents.meta or "model" not in contents.meta:
            raise ValueError("its metadata names no framework or model")
        return contents
    # Each decompressor has errors of its own.
    except Exception as error:
        raise PackError(f"{path} is damaged, or is not a .flm file: {error}") from error
