"""Make a plan from a configuration, and store it for the jobs that carry it out."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from cfgm.config import Config
from cfgm.dataset import Dataset
from cfgm.errors import InputError
from cfgm.limits import Size
from cfgm.prepared import target_positions
from cfgm.run.fingerprints import Digests, input_fingerprint
from cfgm.run.inputs import read_input
from cfgm.run.plan import Plan, preparation_key
from cfgm.storage.atomic import write_text

PLAN_FORMAT = 1
_LATEST = "plan-latest.json"
_USUAL_TEST_COMPONENTS = 15


@dataclass(frozen=True)
class Draft:
    """A plan before anything is written, as in a dry run."""

    plan: Plan
    digests: Digests
    dataset: Dataset | None  # if it had to be read


def draft_plan(config: Config) -> Draft:
    if config.out is None:
        raise InputError(
            "No output folder was given. Use --out, or set `out` in the configuration."
        )
    folder = Path(config.out)
    earlier = _earlier(folder)
    digest, digests = input_fingerprint(config, earlier.get("digests", {}))
    dataset = None
    if earlier.get("preparation") == preparation_key(config, digest):
        nodes, size = tuple(earlier["nodes"]), Size(**earlier["size"])
    else:
        dataset = read_input(config)
        nodes, size = dataset.nodes, _size(dataset, config)
    target_positions(nodes, config.targets)
    size = replace(
        size,
        n_test_components=config.test_components or _USUAL_TEST_COMPONENTS,
        whole_path=not config.early_stopping,
    )
    return Draft(Plan(folder, config, str(Path.cwd()), digest, nodes, size), digests, dataset)


def store_plan(draft: Draft) -> None:
    plan = draft.plan
    content = {
        "format_version": PLAN_FORMAT,
        "config": plan.config.model_dump(mode="json"),
        "directory": plan.directory,
        "input": plan.input_fingerprint,
        "preparation": plan.keys["prepare"],
        "nodes": plan.nodes,
        "size": asdict(plan.size),
    }
    write_text(plan.file, json.dumps(content, indent=1))
    write_text(plan.file.with_name(_LATEST), json.dumps(content | {"digests": draft.digests}))


def read_plan(path: Path) -> Plan:
    content = _read(path)
    return Plan(
        path.parent.parent,
        Config.checked(content["config"], str(path)),
        content["directory"],
        content["input"],
        tuple(content["nodes"]),
        Size(**content["size"]),
    )


def latest_plan(folder: Path) -> Plan:
    if not (folder / "work" / _LATEST).is_file():
        raise InputError(f"{folder} holds no run. Give the folder that was named as `out`.")
    return read_plan(folder / "work" / _LATEST)


def known_digests(folder: Path) -> Digests:
    return _earlier(folder).get("digests", {})


def _earlier(folder: Path) -> dict[str, Any]:
    try:
        return _read(folder / "work" / _LATEST)
    except InputError:
        return {}


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = content["format_version"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot read the plan {path} ({error}). Start the run again.") from None
    if version > PLAN_FORMAT:
        raise InputError(f"{path} was written by a later cfgm. Upgrade cfgm.")
    return content


def _size(dataset: Dataset, config: Config) -> Size:
    from cfgm.curves.fpca import affordable_components
    from cfgm.prepare import outline

    n_terms = len(outline(dataset, config)[0].terms)
    n_rows, n_nodes, length = dataset.values.shape
    usual = (
        length
        if dataset.kind == "scores"
        else config.max_components or affordable_components(n_rows)
    )
    input_mb = dataset.values.nbytes / 1e6
    return Size(n_rows, n_nodes, n_terms, config.n_components or usual, input_mb=input_mb)
