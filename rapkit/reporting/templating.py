"""HTML templates, in which a user's text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from rapkit.model.display.wording import printable


def templates_in(package: str) -> Environment:
    """Those in a package's folder `templates`."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
