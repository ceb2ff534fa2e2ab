"""Analyses on files: in one command that can resume, or as the workflow's three stages."""

import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from cfgm import __version__
from cfgm.companions.analysis import Analysis, in_parallel, recorded, shard_count
from cfgm.companions.options import OPTIONS_OF_METHOD, MethodOptions
from cfgm.companions.result import StoredResult
from cfgm.companions.series import Series, series_of
from cfgm.config import Config
from cfgm.errors import CfgmWarning, InputError
from cfgm.storage.records import read_header, read_record, write_record
from cfgm.storage.tables import write_csv
from cfgm.storage.trees import as_tree, from_tree

_PROBLEM, _SHARD = "companion problem", "companion shard"


@dataclass(frozen=True)
class Job:
    """`name` is a method, or a method and `_paper` for the reproduction of its paper."""

    name: str
    options: MethodOptions
    problem: Any
    fingerprint: str


def prepare(name: str, config: Config, options: MethodOptions) -> Job:
    from joblib import hash as digest

    uses_data = name in OPTIONS_OF_METHOD or (name == "rdfa_paper" and config.data is not None)
    with threadpool_limits(1):
        problem = _analysis(name).prepare(_read_series(config) if uses_data else None, options)
    fingerprint = digest((__version__, name, recorded(options), as_tree(problem)))
    return Job(name, options, problem, fingerprint)


def save_job(job: Job, path: Path) -> None:
    tree = {"name": job.name, "options": recorded(job.options), "problem": as_tree(job.problem)}
    write_record(path, _PROBLEM, tree, job.fingerprint)


def load_job(path: Path) -> Job:
    tree = read_record(path, _PROBLEM)
    options = OPTIONS_OF_METHOD[tree["name"].removesuffix("_paper")].checked(tree["options"])
    problem = from_tree(_analysis(tree["name"]).problem, tree["problem"])
    return Job(tree["name"], options, problem, read_header(path).fingerprint)


def solve_shard(job: Job, shard: int, count: int, path: Path) -> None:
    outcomes = _analysis(job.name).solve_shard(job.problem, job.options, shard, count)
    write_record(path, _SHARD, {"outcomes": as_tree(outcomes)}, _stamp(job, shard, count))


def gather(job: Job, paths: list[Path], folder: Path, report: bool) -> None:
    """Write the result, its tables and its report, and print the findings."""
    analysis, shards = _analysis(job.name), []
    for shard, path in enumerate(paths):
        if read_header(path).fingerprint != _stamp(job, shard, len(paths)):
            raise InputError(f"{path} comes from other data or options. Delete it and run again.")
        kind = list[analysis.outcome]  # type: ignore[name-defined]
        shards.append(from_tree(kind, read_record(path, _SHARD)["outcomes"]))
    result = analysis.gather_shards(job.problem, job.options, shards)
    (folder / "report.html").unlink(missing_ok=True)  # it would describe an earlier result
    if isinstance(result, StoredResult):
        result.save(folder / "result.h5")
        for message in (*result.account.exclusions, *result.account.warnings):
            warnings.warn(message, CfgmWarning, stacklevel=1)
    for stem, table in result._tables().items():
        write_csv(folder / f"{stem}.csv", table)
    if report:
        from cfgm.companions.page import write_report

        print(*write_report(result, folder), sep="\n")
    print(f"The results are in {folder}.")


def run(job: Job, folder: Path, report: bool) -> None:
    """All stages. The shards that an interrupted run has finished are not solved again."""
    count = shard_count(job.problem, job.options)
    paths = [folder / "work" / f"resume-{shard}.h5" for shard in range(count)]
    missing = [shard for shard in range(count) if not _is_done(paths[shard], job, shard, count)]
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    finished = in_parallel(partial(_solve_into, job, paths), missing, job.options.n_jobs)
    for done, _ in enumerate(finished, count - len(missing) + 1):
        print(f"{job.name}: {done} of {count} parts done", file=sys.stderr)
    gather(job, paths, folder, report)
    for path in paths:
        path.unlink()
    with suppress(OSError):
        paths[0].parent.rmdir()


def _analysis(name: str) -> Analysis:
    method, _, paper = name.partition("_")
    return import_module(f"cfgm.{method}.{paper or 'stages'}").ANALYSIS


def _read_series(config: Config) -> Series:
    from cfgm.run.inputs import read_input

    # Averaging trials would cancel the ongoing activity whose spectrum these methods model.
    return series_of(read_input(config.model_copy(update={"trials": config.trials or "keep"})))


def _solve_into(job: Job, paths: list[Path], shard: int) -> None:
    solve_shard(job, shard, len(paths), paths[shard])


def _stamp(job: Job, shard: int, count: int) -> str:
    return f"{job.fingerprint} {shard}/{count}"


def _is_done(path: Path, job: Job, shard: int, count: int) -> bool:
    with suppress(InputError):
        read_record(path, _SHARD)
        return read_header(path).fingerprint == _stamp(job, shard, count)
    return False
