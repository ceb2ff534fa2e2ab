"""The plan as the Snakemake rules see it."""

from collections.abc import Callable
from functools import cached_property

from cfgm.config import Config
from cfgm.run import resources
from cfgm.run.plan import NEEDS, Plan, Task
from cfgm.run.planning import draft_plan, store_plan
from cfgm.run.progress import pending


class WorkflowPlan:
    """Made on first use, so that other targets need no data for the main fit."""

    def __init__(self, config: Config, may_write: Callable[[], bool]) -> None:
        self._config, self._may_write = config, may_write

    @cached_property
    def plan(self) -> Plan:
        draft = draft_plan(self._config)
        if self._may_write():
            store_plan(draft)
            # Snakemake takes any file that exists as done.
            for task in pending(draft.plan):
                draft.plan.output(task).unlink(missing_ok=True)
        return draft.plan

    @property
    def file(self) -> str:
        return str(self.plan.file)

    def outputs(self, *stages: str) -> list[str]:
        return [str(self.plan.output(task)) for task in self.plan.of_stages(stages)]

    def inputs(self, stage: str) -> list[str]:
        return self.outputs(*NEEDS[stage])

    def memory_mb(self, stage: str, attempt: int) -> int:
        return resources.memory_mb(self.plan, stage, attempt)

    def minutes(self, stage: str, part: str, attempt: int) -> int:
        task = self.plan.tasks[Task(stage, part).name]
        return resources.minutes(resources.task_seconds(self.plan, task), attempt)
