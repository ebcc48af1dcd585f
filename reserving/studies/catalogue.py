"""Finds studies by their files, and imports only the one asked for."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from reserving.errors import InputError
from reserving.studies.declaration import Study


@cache
def _modules() -> dict[str, str]:
    files = Path(__file__).parent.glob("*/[!_]*.py")
    return {
        file.stem.replace("_", "-"): f"{__package__}.{file.parent.name}.{file.stem}"
        for file in sorted(files, key=lambda file: file.stem)
    }


def study_names() -> list[str]:
    return list(_modules())


def study_named(name: str) -> Study[Any, Any]:
    if name not in _modules():
        raise InputError(f"There is no study named {name!r}. The studies are: {', '.join(_modules())}.")
    return import_module(_modules()[name]).STUDY
