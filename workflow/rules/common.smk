import shlex
import sys

from cfgm.config import config_from
from cfgm.errors import InputError
from snakemake.exceptions import WorkflowError

try:
    RUN = config_from(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

# A bare `cfgm` or `python` would be wrong where the environment is not activated.
CFGM = f"{shlex.quote(sys.executable)} -m cfgm"
CONDA_ENV = str(Path(workflow.basedir) / "envs" / "environment.yaml")
OUT = RUN.out or "results"
