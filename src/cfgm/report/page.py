"""What report.html holds, and in which order."""

from __future__ import annotations

import json
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cfgm.options import Options
from cfgm.report import summary
from cfgm.report.diagnostics import fitted_nodes, tuning_figure, variance_figure
from cfgm.report.document import (
    Bullets,
    Content,
    Document,
    Folded,
    Picture,
    Section,
    Table,
    write_document,
)
from cfgm.report.file_names import file_stems
from cfgm.report.methods import methods_text
from cfgm.report.saving import render
from cfgm.report.term_graphs import TermGraph, term_graphs
from cfgm.report.term_section import Draw, term_section
from cfgm.report.wording import listed
from cfgm.wording import counted

if TYPE_CHECKING:
    from cfgm.result import Result


def write_report(result: Result, path: str | PathLike[str]) -> None:
    write_document(build_report(term_graphs(result), lambda figure, _: render(figure)), path)


def build_report(graphs: list[TermGraph], draw: Draw) -> Document:
    result = graphs[0].result
    stems = file_stems(result.terms)
    # The covariates are the question; the population is its background.
    ordered = [*graphs[1:], graphs[0]]
    paragraphs, references = methods_text(result)
    return Document(
        title="Connectivity report",
        subtitle=_subtitle(result),
        findings=[summary.finding(graph) for graph in ordered],
        warnings=_warnings(result),
        sections=[
            *(term_section(graph, stems[graph.term.name], draw) for graph in ordered),
            Section("Quality of the fit", _quality(result, draw)),
            Section("Data and exclusions", _data(result)),
            Section("Settings and versions", _settings(result)),
            Section("Methods", [*paragraphs, Bullets(references, "References")]),
        ],
    )


def _subtitle(result: Result) -> str:
    description = result.description
    parts = [counted(description.n_subjects, "subject"), counted(len(result.nodes), "node")]
    if description.n_rows != description.n_subjects:
        parts.insert(1, counted(description.n_rows, "observation"))
    if description.exclusions:
        parts.append(counted(len(description.exclusions), "note") + " on exclusions, below")
    return " · ".join(["Conditional functional graphical model", *parts])


def _warnings(result: Result) -> list[str]:
    warnings = list(result.description.warnings)
    if _unconverged(result) and not any("converge" in warning for warning in warnings):
        warnings.append(_convergence(result))
    return warnings


def _unconverged(result: Result) -> list[str]:
    tuning = result.tuning
    return [result.nodes[node] for node in fitted_nodes(tuning) if not tuning.converged[node]]


def _convergence(result: Result) -> str:
    failed, fitted = _unconverged(result), len(fitted_nodes(result.tuning))
    if not failed:
        return f"Every regression converged ({fitted:,} of {fitted:,})."
    return (
        f"{len(failed):,} of {counted(fitted, 'regression')} did not converge: "
        f"{listed(failed, 12)}. Their edges may be wrong; raise max_iterations and fit again."
    )


def _quality(result: Result, draw: Draw) -> list[Content]:
    tuning, description = result.tuning, result.description
    caption = (
        "Left: each line is one node's cross-validation error at its best threshold, and the dot "
        "is the penalty chosen. Right: how far each node's fits are from the exact optimum."
    )
    content: list[Content] = [
        _convergence(result),
        Picture(draw(tuning_figure(result), "tuning"), caption, wide=True),
    ]
    nodes: dict[str, Any] = {
        "Node": result.nodes,
        "Penalty λ": tuning.penalty,
        "Threshold ε": tuning.threshold,
        "KKT residual": tuning.kkt_residual,
        "Converged": np.where(np.isfinite(tuning.penalty), tuning.converged, np.array(None)),
    }
    if description.variance_kept is None or description.variance_explained is None:
        content.append("Scores were given, so the variance that they keep is not known.")
    else:
        caption = (
            "The OR and AND graphs rest on what both steps keep. Tests choose their own scores."
        )
        content.append(Picture(draw(variance_figure(result), "variance"), caption, wide=True))
        nodes["Variance kept, %"] = 100 * description.variance_kept
        nodes["Explained by scores, %"] = 100 * description.variance_explained
    return [*content, Folded("Each node in numbers", [Table(pd.DataFrame(nodes))])]


def _data(result: Result) -> list[Content]:
    description = result.description
    content: list[Content] = []
    references = {term.covariate: term.reference for term in result._terms}
    levels = [
        (factor, level, count, level == references.get(factor))
        for factor, counts in description.level_counts.items()
        for level, count in counts.items()
    ]
    if levels:
        columns = ["Covariate", "Level", "Subjects", "Reference"]
        content.append(Table(pd.DataFrame(levels, columns=columns)))
    if description.exclusions:
        content.append(_long_list("Left out", description.exclusions))
    else:
        content.append("cfgm left out no subject, trial or channel.")
    if description.notes:
        content.append(_long_list("How the data were read and prepared", description.notes))
    return content


def _long_list(title: str, lines: list[str]) -> Content:
    if len(lines) <= 30:
        return Bullets(lines, title)
    return Folded(f"{title} ({len(lines):,})", [Bullets(lines)])


def _settings(result: Result) -> list[Content]:
    defaults = Options.checked({}).model_dump()
    rows = [
        (name, _setting_text(value), getattr(Options.model_fields.get(name), "description", ""))
        for name, value in result.settings.items()
    ]
    changed = [
        f"{name}: {text}"
        for name, text, _ in rows
        if name in defaults and text != _setting_text(defaults[name])
    ]
    versions = [f"{name} {version}" for name, version in result.versions.items()]
    return [
        f"Not at their defaults: {'; '.join(changed)}."
        if changed
        else "The model's options were the defaults.",
        Folded("All settings", [Table(pd.DataFrame(rows, columns=["Option", "Value", "Meaning"]))]),
        f"Versions: {listed(versions)}.",
    ]


def _setting_text(value: Any) -> str:
    """As it would be written in the configuration."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
