# The companion methods: snakemake lvsglasso higgs rdfa --cores 2 --configfile YOUR.yaml
# Their papers' figures: snakemake companions_paper --cores 2 --configfile config/companions.yaml


include: "companions_common.smk"


for method in COMPANIONS:

    rule:
        name:
            method
        input:
            in_out(f"{method}/result.h5"),

    rule:
        name:
            f"{method}_paper"
        input:
            in_out(f"{method}_paper/report.html"),


rule companions_paper:
    input:
        [in_out(f"{method}_paper/report.html") for method in COMPANIONS],


rule companion_prepare:
    input:
        companion_inputs,
    output:
        in_out("{analysis}/work/problem.h5"),
    log:
        in_out("{analysis}/logs/prepare.log"),
    benchmark:
        in_out("{analysis}/benchmarks/prepare.tsv")
    wildcard_constraints:
        analysis="(lvsglasso|higgs|rdfa)(_paper)?",
    conda:
        CONDA_ENV
    resources:
        mem_mb=companion_memory,
        runtime=companion_minutes,
    params:
        command=companion_command,
        settings=companion_settings,
    shell:
        "{params.command} prepare {wildcards.analysis} {params.settings:q} --out {output:q}"
        " 2>&1 | tee {log:q}"


# One shard holds every n-th penalty (LVSglasso), subject or trial (HIGGS), or segment (RDFA).
rule companion_shard:
    input:
        in_out("{analysis}/work/problem.h5"),
    output:
        in_out("{analysis}/work/{shard}-of-{shards}.h5"),
    log:
        in_out("{analysis}/logs/{shard}-of-{shards}.log"),
    benchmark:
        in_out("{analysis}/benchmarks/{shard}-of-{shards}.tsv")
    wildcard_constraints:
        analysis="(lvsglasso|higgs|rdfa)(_paper)?",
    conda:
        CONDA_ENV
    resources:
        mem_mb=companion_memory,
        runtime=companion_minutes,
    params:
        command=companion_command,
    shell:
        "{params.command} shard {input:q} {wildcards.shard} {wildcards.shards} --out {output:q}"
        " 2>&1 | tee {log:q}"


# `update` keeps the last result until the new one is whole.
rule companion_gather:
    input:
        problem=in_out("{analysis}/work/problem.h5"),
        shards=companion_shards,
    output:
        update(in_out("{analysis}/result.h5")),
    log:
        in_out("{analysis}/logs/gather.log"),
    benchmark:
        in_out("{analysis}/benchmarks/gather.tsv")
    wildcard_constraints:
        analysis="lvsglasso|higgs|rdfa",
    conda:
        CONDA_ENV
    resources:
        mem_mb=companion_memory,
        runtime=companion_minutes,
    params:
        command=companion_command,
        folder=subpath(output[0], parent=True),
        report="--report" if RUN.report else "--no-report",
    shell:
        "{params.command} gather {input.problem:q} {input.shards:q} --out {params.folder:q}"
        " {params.report} 2>&1 | tee {log:q}"


use rule companion_gather as companion_paper_gather with:
    output:
        update(in_out("{analysis}/report.html")),
    wildcard_constraints:
        analysis="(lvsglasso|higgs|rdfa)_paper",
    params:
        command=companion_command,
        folder=subpath(output[0], parent=True),
        report="--report",
