"""A fitted model: its graphs, weights and tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from cfgm.arrays import Bools, Floats
from cfgm.errors import InputError
from cfgm.findings import Blocks, Description, EdgeTests, Tuning
from cfgm.inference.multiplicity import q_values
from cfgm.regression import graphs
from cfgm.storage.records import read_record, write_record
from cfgm.terms import POPULATION, Term, design_row

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Matrices are p × p, in the order of `nodes`."""

    nodes: list[str]
    settings: dict[str, Any]
    versions: dict[str, str]
    tuning: Tuning
    description: Description
    _terms: list[Term]
    _blocks: Blocks
    _tests: EdgeTests | None

    @property
    def terms(self) -> list[str]:
        return [term.name for term in self._terms]

    @property
    def converged(self) -> bool:
        return bool(self.tuning.converged.all())

    def neighbours(self, term: str = POPULATION) -> Bools:
        """Equation (13): row j marks the nodes that SCV chose for target j."""
        return graphs.neighbours(self._blocks, self._position(term), len(self.nodes))

    def adjacency(
        self, term: str = POPULATION, rule: str = "or", level: float | None = None
    ) -> Bools:
        """The graph by the `or` (14), `and` (15) or `fdr` rule, the last at `level`."""
        if rule not in ("or", "and", "fdr"):
            raise InputError(f"Unknown rule {rule!r}. Use 'or', 'and' or 'fdr'.")
        if rule != "fdr":
            return graphs.symmetrize(self.neighbours(term), rule)
        level = self.settings["fdr_level"] if level is None else level
        if not 0 < level < 1:
            raise InputError(f"The level must lie between 0 and 1, not {level!r}.")
        return self.q_values(term) <= level

    def adjacency_at(self, covariates: Mapping[str, Any], rule: str = "or") -> Bools:
        """The network at these covariate values; the others stay at their reference or mean."""
        if rule not in ("or", "and"):
            raise InputError(f"adjacency_at takes the rule 'or' or 'and', not {rule!r}.")
        row = design_row(self._terms, covariates)
        return graphs.symmetrize(
            graphs.neighbours_at(self._blocks, row, self.tuning.threshold), rule
        )

    def weights(self, term: str = POPULATION) -> Floats:
        """Equation (17), or the block norm for the population. NaN outside the OR graph."""
        return graphs.edge_weights(self._blocks, self._position(term), len(self.nodes))[0]

    def p_values(self, term: str = POPULATION) -> Floats:
        """NaN on the diagonal and wherever no test was made."""
        return self._required_tests().p_values[self._position(term)].copy()

    def q_values(self, term: str = POPULATION) -> Floats:
        """Benjamini–Hochberg over the pairs of one term."""
        return q_values(self.p_values(term))

    def covariate_tests(self) -> dict[str, float]:
        """For each covariate, the p-value of "it changes no edge"; NaN if it cannot be tested."""
        return dict(self._required_tests().covariate_p_values)

    def edges(self) -> pd.DataFrame:
        """One row for each term and pair that any rule selects."""
        from cfgm.edge_table import edge_table

        return edge_table(self.nodes, self.terms, self._blocks, self._tests, self.settings)

    def plot(
        self, term: str = POPULATION, kind: str = "network", rule: str | None = None
    ) -> Figure:
        """Draw the `network`, its `matrix`, the `tuning` curves or the `variance` kept."""
        from cfgm.report.figures import plot

        return plot(self, term, kind, rule)

    def report(self, path: str | PathLike[str]) -> None:
        """Write the report, one HTML file that works offline."""
        from cfgm.report.page import write_report

        write_report(self, path)

    def to_networkx(self, term: str = POPULATION, rule: str | None = None) -> nx.Graph:
        from cfgm.report.exports import to_networkx

        return to_networkx(self, term, rule)

    def to_graphml(
        self, path: str | PathLike[str], term: str = POPULATION, rule: str | None = None
    ) -> None:
        from cfgm.report.exports import write_graphml

        write_graphml(self, path, term, rule)

    def to_mne_connectivity(self, term: str = POPULATION, rule: str | None = None) -> Any:
        from cfgm.report.exports import to_mne_connectivity

        return to_mne_connectivity(self, term, rule)

    def save(self, path: str | PathLike[str]) -> None:
        write_record(path, "result", as_tree(self))

    def __repr__(self) -> str:
        return f"<cfgm.Result: {len(self.nodes)} nodes, terms {self.terms}>"

    def _position(self, term: str) -> int:
        if term not in self.terms:
            raise InputError(f"Unknown term {term!r}. The terms are {self.terms}.")
        return self.terms.index(term)

    def _required_tests(self) -> EdgeTests:
        if self._tests is None:
            raise InputError("This result has no tests. Fit again with inference=True.")
        return self._tests


def as_tree(result: Result) -> dict[str, Any]:
    return {name.lstrip("_"): value for name, value in asdict(result).items()}


def load(path: str | PathLike[str]) -> Result:
    tree = read_record(path, "result")
    return Result(
        nodes=tree["nodes"],
        settings=tree["settings"],
        versions=tree["versions"],
        tuning=Tuning(**tree["tuning"]),
        description=Description(**tree["description"]),
        _terms=[Term(**term) for term in tree["terms"]],
        _blocks=Blocks(**tree["blocks"]),
        _tests=None if tree["tests"] is None else EdgeTests(**tree["tests"]),
    )
