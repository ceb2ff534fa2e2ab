"""A few lines on a finished run."""

from pathlib import Path

import numpy as np

from cfgm.result import Result


def summary(result: Result, folder: Path) -> str:
    about, tested = result.description, result.settings["inference"]
    lines = [
        f"{len(result.nodes)} nodes, {about.n_subjects} subjects, {about.n_rows} rows, "
        f"{about.n_components} scores a node."
    ]
    if about.variance_kept is not None:
        kept = about.variance_kept.mean()
        lines.append(f"{about.n_basis} {about.basis} functions keep {kept:.1%} of the variance.")
    lines += [f"Excluded: {exclusion}" for exclusion in about.exclusions]
    width = max(len(term) for term in result.terms)
    passing = f"FDR {result.settings['fdr_level']:g}" if tested else ""
    lines.append(f"{'edges':<{width}} {'OR':>7} {'AND':>7} {passing:>10}".rstrip())
    for term in result.terms:
        either, both = (result.adjacency(term, rule).sum() // 2 for rule in ("or", "and"))
        count = _fdr_count(result, term) if tested else ""
        lines.append(f"{term:<{width}} {either:>7} {both:>7} {count:>10}".rstrip())
    for covariate, p_value in (result.covariate_tests() if tested else {}).items():
        if np.isfinite(p_value):
            lines.append(f"Does {covariate} change the network at all? p = {p_value:.2g}")
    if result.converged:
        lines.append("Every node converged.")
    names = [name for name in ("report.html", "edges.csv", "result.h5") if (folder / name).exists()]
    return "\n".join([*lines, f"In {folder}: {', '.join(names)}"])


def _fdr_count(result: Result, term: str) -> str:
    if np.isnan(result.p_values(term)).all():
        return "untested"
    return str(result.adjacency(term, "fdr").sum() // 2)
