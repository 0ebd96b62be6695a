import csv, io
from rapkit.errors import warn
from rapkit.formats.documents import draft_from_document
from rapkit.formats.rrap import is_rrap, read_rrap
from rapkit.formats.syntax import parse_json, parse_toml
from rapkit.formats.text import decode, read_bytes


def read_draft(path):
    text = decode(read_bytes(path), str(path))
    if path.suffix in (".json", ".toml"):
        return draft_from_document((parse_json if path.suffix == ".json" else parse_toml)(text))
    if is_rrap(text):
        return read_rrap(text)
    groups = {}
    for row in csv.DictReader(io.StringIO(text)):
        groups.setdefault(row.pop("subsystem"), []).append(
            {"name": row.pop("component"), "reliability": row.pop("reliability"), "uses": row}
        )
    return draft_from_document(
        {"subsystems": [{"name": n, "components": c} for n, c in groups.items()]}
    )
