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
    input_mb: float = 0.0


@dataclass(frozen=True)
class Cost:
    """Rough figures for one core, fitted to scripts/benchmark_scaling.py."""

    stage_seconds: dict[str, float]  # over all of a stage's tasks
    stage_memory_mb: dict[str, float]  # of one task
    n_nodes: int

    @property
    def seconds(self) -> float:
        return sum(self.stage_seconds.values())

    @property
    def seconds_per_node(self) -> float:
        return self.seconds / self.n_nodes

    @property
    def memory_mb(self) -> float:
        return max(self.stage_memory_mb.values())


def estimate_cost(size: Size) -> Cost:
    rows, nodes, terms = size.n_rows, size.n_nodes, size.n_terms
    block, tested = size.n_components, size.n_test_components
    columns = nodes * terms * block
    dense = columns if size.whole_path else min(columns, 2 * rows, 1_500)
    node = 0.02 + 2.5e-9 * rows * columns * block + (3e-9 if size.whole_path else 3e-10) * dense**3
    pair = 5e-4 + 1.2e-8 * rows * tested**2 * (1 + terms / 15)
    seconds = {
        "prepare": 0.5 + 0.02 * size.input_mb,
        "features": 3e-7 * rows * nodes * tested,
        "search": nodes * node,
        "adjust": nodes * (0.01 + 2e-10 * rows * nodes * terms * tested**2) * (tested > 0),
        "test": nodes**2 / 2 * pair * (tested > 0),
        "gather": 3 + 0.03 * nodes * terms**0.5,
    }
    features_mb = 8e-6 * rows * nodes * max(tested, 15)
    # The basis is not chosen yet; it may keep half as many numbers as the input holds.
    coefficients_mb = max(features_mb, size.input_mb / 2)
    memory = {
        "prepare": size.input_mb + coefficients_mb + 100,
        "features": 4 * features_mb,
        "search": coefficients_mb
        + 8e-6 * (2 * rows * nodes * block + 12 * dense**2 + 5 * rows * dense),
        "adjust": features_mb + 2e-3 * rows * tested,
        "test": features_mb + 2e-3 * rows * tested,
        "gather": 200 + features_mb + 1e-4 * terms * nodes**2,
    }
    return Cost(seconds, {stage: 250 + extra for stage, extra in memory.items()}, nodes)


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
