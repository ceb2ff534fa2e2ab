# The main job. Each rule runs one task of the plan (cfgm/run/plan.py). The wildcard `key` is the
# fingerprint of the data and settings that the task depends on, so it decides what is rerun.
#
#   prepare    smooth the curves; compute the scores and the design
#   search     group-lasso path and SCV, for each target node and shard
#   features   whiten the scores for the tests
#   adjust     choose what the tests adjust each node for
#   test       test the pairs
#   gather     write result.h5, edges.csv, the report and the figures


# result.h5 is no declared output, because Snakemake deletes those when a job starts or fails.
for stage in ("prepare", "search", "features", "adjust", "test", "gather"):

    rule:
        name:
            stage
        input:
            inputs_of(stage),
        output:
            in_out(f"work/{stage}-{{key}}/{{part}}.h5"),
        log:
            in_out(f"logs/{stage}-{{key}}/{{part}}.log"),
        benchmark:
            in_out(f"benchmarks/{stage}-{{key}}/{{part}}.tsv")
        conda:
            CONDA_ENV
        resources:
            mem_mb=memory_of(stage),
            runtime=minutes_of(stage),
        params:
            # Snakemake does not track a function of `output`, so a new plan reruns nothing.
            command=lambda wildcards, output: f"{CFGM} task {shlex.quote(PLAN.file)}",
            stage=stage,
        shell:
            "{params.command} {params.stage}/{wildcards.part}"
