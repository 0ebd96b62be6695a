"""A new solver package."""

import re
import shutil
from pathlib import Path
from string import Template

from rapkit.errors import InputError, quoted
from rapkit.formats.text import reason
from rapkit.solvers.registry import ENGINES, registered

TEMPLATES = Path(__file__).with_name("template")
FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "solver.py.in": "$module/__init__.py",
    "test.py.in": "tests/test_$module.py",
}


def write_package(name: str, parent: Path) -> Path:
    """Make the folder `parent / name`, whole or not at all."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*", name) or len(name) > 60:
        raise InputError(
            f"{quoted(name)} cannot name a package. Start with a letter, and use up to 60 letters, "
            "digits and hyphens, as in my-search. To choose the folder, add --in DIR."
        )
    module = f"rapkit_{name.lower().replace('-', '_').removeprefix('rapkit_')}"
    installed = registered()
    modules = {
        entry.module.partition(".")[0] for entries in installed.values() for entry in entries
    }
    if name in ENGINES or name in installed or module in modules:
        raise InputError(f"an installed solver already goes by {name!r}. Choose another name.")
    words = {"name": name, "module": module, "package": module.replace("_", "-")}
    folder = parent / name
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} exists already. Choose another name, or move it away.")
    try:
        for template, target in FILES.items():
            path = folder / Template(target).substitute(words)
            path.parent.mkdir(parents=True, exist_ok=True)
            text = Template((TEMPLATES / template).read_text("utf-8")).substitute(words)
            path.write_text(text, "utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"{folder}: cannot write it ({reason(error)}). Try --in DIR.") from None
    return folder
