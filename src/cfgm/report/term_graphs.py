"""One term's graph under one rule, as the figures, the page and the exports show it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cfgm.arrays import Floats
from cfgm.errors import InputError
from cfgm.terms import POPULATION, Term

if TYPE_CHECKING:
    from cfgm.result import Result


@dataclass(frozen=True)
class TermGraph:
    result: Result
    term: Term
    rule: str
    candidates: pd.DataFrame  # the term's rows of `Result.edges`, whichever rule selected them

    @property
    def edges(self) -> pd.DataFrame:
        return self.candidates[self.candidates[f"rule_{self.rule}"]]

    @property
    def is_tested(self) -> bool:
        return why_untested(self.result, self.term.name) is None

    @property
    def is_population(self) -> bool:
        return self.term.name == POPULATION

    @property
    def shows_ratio(self) -> bool:
        return self.rule != "fdr" and not self.is_population

    @property
    def title(self) -> str:
        if self.is_population:
            return "Population network"
        if self.term.level is None:
            return self.term.name
        return f"{self.term.covariate}: {self.term.level} against {self.term.reference}"

    @property
    def measure(self) -> str:
        if self.rule == "fdr":
            return self.effect_name
        return "Block norm" if self.is_population else "Ratio of strengths"

    @property
    def effect_name(self) -> str:
        return "Partial correlation" if self.is_population else "Change in partial correlation"

    def under(self, rule: str) -> TermGraph:
        return replace(self, rule=rule)

    def values(self) -> Floats:
        """A finite number for each edge. A ratio w becomes (w - 1) / (w + 1): 0 is no change."""
        values = self.edges["effect" if self.rule == "fdr" else "weight"].to_numpy(float)
        return np.nan_to_num(1 - 2 / (values + 1) if self.shows_ratio else values)

    def matrix(self) -> Floats:
        """`values` as a symmetric p × p matrix, NaN where there is no edge."""
        nodes = pd.Index(self.result.nodes)
        rows, columns = (nodes.get_indexer(self.edges[end]) for end in ("node_a", "node_b"))
        matrix = np.full((len(nodes), len(nodes)), np.nan)
        matrix[rows, columns] = matrix[columns, rows] = self.values()
        return matrix


def term_graph(result: Result, term: str, rule: str | None) -> TermGraph:
    position = result._position(term)
    if rule not in (None, "or", "and", "fdr"):
        raise InputError(f"Unknown rule {rule!r}. Use 'or', 'and' or 'fdr'.")
    if rule == "fdr":
        result._required_tests()
        if reason := why_untested(result, term):
            raise InputError(f"The term {term!r} has no tests. {reason} Use rule='or' or 'and'.")
    return _graph(result, result._terms[position], rule, result.edges())


def term_graphs(result: Result) -> list[TermGraph]:
    """Every term under the rule of the settings, else `fdr`; `or` stands in where untested."""
    edges = result.edges()
    return [_graph(result, term, None, edges) for term in result._terms]


def why_untested(result: Result, term: str) -> str | None:
    """A sentence, or None if the term has tests."""
    if result._tests is None:
        return "The fit was run with inference off."
    if term in result._tests.untested:
        reason = result._tests.untested[term].rstrip(".")
        return f"The data cannot support its tests: {reason}."
    return None if np.isfinite(result.p_values(term)).any() else "No pair could be tested."


def _graph(result: Result, term: Term, rule: str | None, edges: pd.DataFrame) -> TermGraph:
    rule = rule or result.settings["rule"] or "fdr"
    if rule == "fdr" and why_untested(result, term.name):
        rule = "or"
    return TermGraph(result, term, rule, edges[edges["term"] == term.name])
