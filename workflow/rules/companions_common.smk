import json

from cfgm.companions.options import OPTIONS_OF_METHOD, SPLITTING, method_options
from cfgm.io.options import InputOptions

COMPANIONS = {
    method: explained(method_options, RUN, method, "configuration") for method in OPTIONS_OF_METHOD
}


def companion_command(wildcards, output):
    return f"{CFGM} companion-stage"


def companion_options(wildcards):
    return COMPANIONS[wildcards.analysis.removesuffix("_paper")]


def companion_reads_data(wildcards):
    return wildcards.analysis in COMPANIONS or (wildcards.analysis == "rdfa_paper" and RUN.data)


def companion_settings(wildcards):
    """Only what the analysis depends on, so that a change elsewhere does not rerun it."""
    keys = {"data", "covariates", "simulate", *InputOptions.model_fields}
    settings = RUN.model_dump(
        mode="json", include=keys if companion_reads_data(wildcards) else set(), exclude_unset=True
    )
    section = companion_options(wildcards).model_dump(mode="json", exclude=SPLITTING)
    return json.dumps(settings | {wildcards.analysis.removesuffix("_paper"): section})


def companion_inputs(wildcards):
    from cfgm.run.inputs import input_paths

    if not companion_reads_data(wildcards):
        return []
    named = [getattr(companion_options(wildcards), key, None) for key in ("lead_field", "regions")]
    return [*explained(input_paths, RUN), *filter(None, named)]


def companion_shards(wildcards):
    count = companion_options(wildcards).shards
    return [in_out(f"{wildcards.analysis}/work/{shard}-of-{count}.h5") for shard in range(count)]


def companion_memory(wildcards, input, attempt):
    """Compressed or 16-bit samples grow several times on reading."""
    return attempt * (1500 + round(12 * input.size_mb))


def companion_minutes(wildcards, attempt):
    return attempt * 120
