"""Handing over a result in the same way from every command."""

from pathlib import Path
from typing import Any

from sdtwin.common.files import writable_file, writable_folder, write_json


def check_destinations(json: str | None, folder: str | None) -> None:
    """Fail before the work, not after it. The JSON file may lie in the report's folder."""
    if folder:
        writable_folder(folder)
    if json:
        writable_file(json)


def deliver(result: Any, json: str | None, folder: str | None) -> None:
    """Print a result, write its JSON if asked, and point to the report in `folder`."""
    if json:
        write_json(json, result.to_json())
    print(result)
    point_to_report(folder)


def point_to_report(folder: str | None) -> None:
    if folder:
        print(f"\nReport: {Path(folder) / 'index.html'}")
