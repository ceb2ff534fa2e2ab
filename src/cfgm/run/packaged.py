"""Where the Snakefile and the SLURM files are."""

from pathlib import Path


def workflow_root() -> Path:
    """Inside the package when it came from a wheel, else the top of the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]
