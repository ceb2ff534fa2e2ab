"""The last stage: choose each node's (λ, ε) and put the result together."""

import platform
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from cfgm import __version__
from cfgm.findings import Blocks, EdgeTests, Tuning
from cfgm.options import Options
from cfgm.prepared import Study
from cfgm.regression.nodes import NodeShard
from cfgm.regression.search import UNSCALED_SMALLEST_PENALTY, NodeFit, conclude
from cfgm.result import Result
from cfgm.wording import listing


def gather(
    study: Study, options: Options, shards: Iterable[NodeShard], tests: EdgeTests | None
) -> Result:
    by_target = defaultdict(list)
    for shard in shards:
        by_target[shard.target].append(shard)
    fits = {
        target: conclude(
            [one for shard in own for one in shard.segments], own[0].penalties, options
        )
        for target, own in sorted(by_target.items())
    }
    tuning = _tuning(fits, len(study.nodes), options)
    warnings = [*study.description.warnings, *_warnings(study.nodes, tuning, tests, options)]
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return Result(
        nodes=study.nodes,
        settings=options.model_dump(mode="json", exclude={"n_jobs"}),
        versions={"cfgm": __version__, "python": platform.python_version(), **libraries},
        tuning=tuning,
        description=replace(study.description, warnings=warnings),
        _terms=study.terms,
        _blocks=_blocks(fits, len(study.nodes)),
        _tests=tests,
    )


def _blocks(fits: dict[int, NodeFit], n_nodes: int) -> Blocks:
    numbers = np.concatenate([fit.blocks for fit in fits.values()])
    targets = np.repeat(list(fits), [len(fit.blocks) for fit in fits.values()])
    index = np.column_stack([numbers // n_nodes, targets, numbers % n_nodes])
    return Blocks(index, np.concatenate([fit.coefficients for fit in fits.values()]))


def _tuning(fits: dict[int, NodeFit], n_nodes: int, options: Options) -> Tuning:
    def by_node(field: str, missing: float | bool = np.nan) -> np.ndarray:
        values = np.array([getattr(fit, field) for fit in fits.values()])
        table = np.full((n_nodes, *values.shape[1:]), missing)
        table[list(fits)] = values
        return table

    return Tuning(
        penalties=by_node("penalties"),
        thresholds=np.array(options.thresholds),
        errors=by_node("errors"),
        penalty=by_node("penalty"),
        threshold=by_node("threshold"),
        kkt_residual=by_node("kkt_residual"),
        converged=by_node("converged", True),
    )


def _warnings(
    nodes: Sequence[str], tuning: Tuning, tests: EdgeTests | None, options: Options
) -> list[str]:
    names, warnings = np.array(nodes), []
    if not tuning.converged.all():
        warnings.append(
            f"The solver did not converge for node {listing(names[~tuning.converged])} (worst "
            f"relative KKT residual {np.nanmax(tuning.kkt_residual):.1e}). Raise max_iterations."
        )
    below_floor = tuning.penalties[:, 0] <= UNSCALED_SMALLEST_PENALTY
    if options.scaling == "none" and options.min_penalty_ratio is None and below_floor.any():
        warnings.append(
            f"The data of node {listing(names[below_floor])} are too small for the reference "
            "preset's absolute penalties, so it has no neighbours. Rescale (volts to microvolts) "
            "or use the default preset."
        )
    untested = tests.untested if tests else {}
    return warnings + [f"Term {term!r} was not tested: {why}." for term, why in untested.items()]
