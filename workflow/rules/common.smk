import os
import shlex
import sys

from cfgm.config import config_from
from cfgm.errors import InputError
from cfgm.run.for_snakemake import WorkflowPlan
from snakemake.exceptions import WorkflowError


def explained(function, *arguments):
    """Show a user's mistake as one message."""
    try:
        return function(*arguments)
    except InputError as error:
        raise WorkflowError(str(error)) from None


RUN = explained(config_from, config)
OUT = os.path.normpath(RUN.out or "results")
if "{" in OUT or "}" in OUT:
    raise WorkflowError(f"Snakemake reads braces as wildcards. Choose another `out` than {OUT}.")

# A bare `cfgm` or `python` would be wrong where the environment is not activated.
CFGM = f"{shlex.quote(sys.executable)} -m cfgm"
CONDA_ENV = str(Path(workflow.basedir) / "envs" / "environment.yaml")
PLAN = WorkflowPlan(
    RUN.model_copy(update={"out": OUT}),
    # The executor is known only after the Snakefile is read, and never for --dag or --summary.
    may_write=lambda: workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun,
)


def check_paths_for_cluster():
    if workflow.non_local_exec and set(OUT + os.getcwd()) & set('$`"\\'):
        raise WorkflowError(
            "Snakemake's cluster executors pass paths through a shell, so `out` and the working "
            'folder must hold none of $ ` " \\. Rename them, or use `cfgm submit`.'
        )


def in_out(pattern):
    return os.path.join(OUT, pattern)


def final_files(wildcards):
    return explained(PLAN.outputs, "gather")


def inputs_of(stage):
    return lambda wildcards: explained(PLAN.inputs, stage)


def memory_of(stage):
    return lambda wildcards, attempt: PLAN.memory_mb(stage, attempt)


def minutes_of(stage):
    return lambda wildcards, attempt: PLAN.minutes(stage, wildcards.part, attempt)
