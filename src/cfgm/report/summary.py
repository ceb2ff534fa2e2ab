"""What a result found, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cfgm.report.document import Finding
from cfgm.report.term_graphs import TermGraph, why_untested
from cfgm.report.wording import counted, listed, percent

if TYPE_CHECKING:
    from cfgm.result import Result


def finding(graph: TermGraph) -> Finding:
    result, term = graph.result, graph.term
    if reason := why_untested(result, term.name):
        headline = f"{graph.title} — not tested, so its edges have no error control."
        return Finding(headline, f"{reason} {selection(graph)}")
    pairs = counted(np.isfinite(result.p_values(term.name)).sum() // 2, "pair")
    control = f"{pairs} tested, at a false discovery rate of {_level(result)}."
    count = len(graph.edges)
    if count == 0:
        claim = "none of the edges passes the error control"
        control += " A weak effect may still exist."
    elif graph.is_population:
        claim = f"{counted(count, 'edge')} {'passes' if count == 1 else 'pass'} the error control"
    else:
        claim = f"{counted(count, 'edge')} {'changes' if count == 1 else 'change'}"
        claim += f": {_directions(graph.edges)}"
    return Finding(f"{graph.title} — {claim}.", f"{control} {_overall_test(graph)}".strip())


def selection(graph: TermGraph) -> str:
    either, both = (int(graph.candidates[rule].sum()) for rule in ("rule_or", "rule_and"))
    return f"The OR rule selects {counted(either, 'edge')} and the AND rule {both:,}."


def meaning(graph: TermGraph) -> str:
    """What an edge of this term says."""
    term, terms = graph.term, graph.result._terms[1:]
    if graph.is_population:
        sentence = "An edge joins two nodes that stay related once the others are accounted for."
        anchors = [
            f"{one.covariate} = {one.reference}"
            if one.level is not None
            else f"{one.covariate} = {one.centre:.4g} (the mean)"
            for one in terms
        ]
        if not anchors:
            return sentence
        return f"{sentence} This is the network at {listed(list(dict.fromkeys(anchors)))}."
    if term.level is None:
        change = f"as {term.name} rises by one standard deviation ({term.scale:.3g})"
    else:
        change = f"where {term.covariate} is {term.level} than where it is {term.reference}"
    others = any(one.covariate != term.covariate for one in terms)
    fixed = ", with the other covariates held fixed" if others else ""
    return f"An edge marks a connection that is stronger or weaker {change}{fixed}."


def hubs(graph: TermGraph) -> str:
    degrees = pd.concat([graph.edges["node_a"], graph.edges["node_b"]]).value_counts()
    leaders = degrees[degrees > max(1, degrees.iloc[5] if len(degrees) > 5 else 0)]
    if leaders.empty:
        return ""
    return f"Nodes with the most edges: {listed([f'{node} ({n})' for node, n in leaders.items()])}."


def _directions(edges: pd.DataFrame) -> str:
    weaker = int((edges["direction"] == "weaker").sum())
    counts = {"stronger": len(edges) - weaker, "weaker": weaker}
    return listed([f"{count:,} {word}" for word, count in counts.items() if count])


def _overall_test(graph: TermGraph) -> str:
    if graph.term.covariate is None:
        return ""
    question = f"Test of whether {graph.term.covariate} changes the network at all:"
    p_value = graph.result.covariate_tests().get(graph.term.covariate, np.nan)
    if np.isnan(p_value):
        return f"{question} not possible with these data."
    return f"{question} {'p < 0.0001' if p_value < 1e-4 else f'p = {p_value:#.2g}'}."


def _level(result: Result) -> str:
    return percent(result.settings["fdr_level"])
