"""YAML configuration files, including those written for the authors' R tool."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml


def read_config_file(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_text(encoding="utf-8")) or {}


def translate_r_keys(values: Mapping[str, Any], source: str) -> dict[str, Any]:
    return dict(values)
