"""What a fit will cost, and the sizes that cfgm refuses."""

from dataclasses import dataclass

from cfgm.errors import InputError

MOST_NODES = 2_000
MOST_TERMS = 50
MOST_MEMORY_MB = 64_000


@dataclass(frozen=True)
class Size:
    n_rows: int
    n_nodes: int
    n_terms: int
    n_components: int = 5
    n_test_components: int = 15  # 0 without inference
    whole_path: bool = False  # no early stopping


@dataclass(frozen=True)
class Cost:
    """Rough figures for one core, from scripts/benchmark_scaling.py."""

    seconds: float
    seconds_per_node: float
    memory_mb: float  # of one job


def estimate_cost(size: Size) -> Cost:
    rows, nodes, terms = size.n_rows, size.n_nodes, size.n_terms
    columns = nodes * terms * size.n_components
    dense = columns if size.whole_path else min(columns, 2 * rows, 2_000)
    path = 0.01 + 4e-9 * rows * columns * size.n_components + 1e-9 * dense**3 * size.whole_path
    tests = nodes * (5e-4 + 2e-9 * rows * size.n_test_components**2 * (1 + terms / 5))
    per_node = path + (tests / 2 if size.n_test_components else 0.0)
    values = rows * nodes * max(size.n_components, size.n_test_components)
    memory = 300 + 8e-6 * (3 * values + 6 * dense**2 + 3 * rows * dense)
    return Cost(nodes * per_node, per_node, memory)


def check_limits(size: Size) -> None:
    if size.n_nodes > MOST_NODES:
        raise InputError(
            f"There are {size.n_nodes} nodes, and the limit is {MOST_NODES}. Check that the axes "
            "are (rows, nodes, time), or pick fewer channels."
        )
    if size.n_terms > MOST_TERMS:
        raise InputError(
            f"The covariates make {size.n_terms} terms, and the limit is {MOST_TERMS}. "
            "Choose fewer covariates or merge levels."
        )
    if (memory := estimate_cost(size).memory_mb) > MOST_MEMORY_MB:
        raise InputError(
            f"One job would need about {memory / 1000:.0f} GB of memory, and the limit is "
            f"{MOST_MEMORY_MB // 1000} GB. Average the trials, or use fewer nodes or components."
        )
