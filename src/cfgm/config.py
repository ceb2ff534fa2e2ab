"""One validated configuration for the command, the workflow and the cluster routes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from cfgm.io.config_file import read_config_file, translate_r_keys
from cfgm.io.options import InputOptions
from cfgm.options import Options


class Config(Options, InputOptions):
    data: str | None = Field(None, description="The recordings, curves or scores.")
    covariates: str | None = Field(None, description="The covariate table.")
    out: str | None = Field(None, description="The output folder.")
    simulate: dict[str, Any] | None = Field(
        None, description="Arguments of `cfgm.simulate`, in place of `data` and `covariates`."
    )
    shards: int = Field(1, ge=1, description="Jobs that share one node's penalty grid.")
    nodes_per_job: int = Field(1, ge=1, description="Target nodes in one job.")
    report: bool = Field(True, description="Write report.html and the figures.")
    # Each section is validated by the method that it belongs to.
    lvsglasso: dict[str, Any] = Field(default_factory=dict, description="Options of LVSglasso.")
    higgs: dict[str, Any] = Field(default_factory=dict, description="Options of HIGGS.")
    rdfa: dict[str, Any] = Field(default_factory=dict, description="Options of RDFA.")
    paper: dict[str, Any] = Field(default_factory=dict, description="Options of `paper`.")

    def fit_options(self) -> Options:
        return Options.checked(self.model_dump(include=set(Options.model_fields)))


def config_from(values: Mapping[str, Any], source: str = "configuration") -> Config:
    return Config.checked(translate_r_keys(values, source), source)


def load_config(
    path: Path | None, overrides: Mapping[str, Any] | None = None, **more: Any
) -> Config:
    """Read the YAML file, if any. Overrides win; within a section they win key by key."""
    source = str(path) if path else ""
    values = translate_r_keys(read_config_file(path), source) if path else {}
    given = {**(overrides or {}), **{key: one for key, one in more.items() if one is not None}}
    for key, value in translate_r_keys(given, "--set").items():
        if isinstance(value, dict) and isinstance(values.get(key), dict):
            value = values[key] | value
        values[key] = str(value) if isinstance(value, Path) else value
    return Config.checked(values, source)
