"""The page's own files. Its modules are joined into one script, which a saved report can hold."""

import base64
import hashlib
import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


class File(NamedTuple):
    """A file that anyone may fetch, since it holds no data."""

    body: bytes
    content_type: str


def text(name: str) -> str:
    """Return one of the files."""
    return (files(__package__) / "page" / name).read_text("utf-8")


def script(entry: str) -> str:
    """Return a module after those that it imports, as one. No two may therefore declare the same name at the top."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in modules:
            for imported in _IMPORT.findall(source := text(name)):
                add(imported)
            modules[name] = re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))

    add(entry)
    return "".join(modules.values())


def digest(content: str) -> str:
    """Return the hash by which a content security policy allows a script or a style inside a page."""
    return f"sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}"


def served(path: str) -> File | None:
    """Return the file at a path below the page's address, if there is one."""
    return _all_served().get(path)


@cache
def _all_served() -> dict[str, File]:
    return {
        "": File(text("index.html").encode(), "text/html"),
        "page.js": File(script("main.js").encode(), "text/javascript"),
        "page.css": File(text("page.css").encode(), "text/css"),
        "icon.svg": File(text("icon.svg").encode(), "image/svg+xml"),
    }
