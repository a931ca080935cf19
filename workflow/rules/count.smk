rule count:
    input:
        **step("count"),
        series=lambda w: paths.series_files(ANALYSES[w.analysis]),
    output:
        "results/{analysis}/counts.npz",
    log:
        "logs/count/{analysis}.log",
    benchmark:
        "logs/count/{analysis}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda w: 500 + 2 * tensor_megabytes(ANALYSES[w.analysis]),
        runtime=10,
    params:
        python=interpreter,
        estimation=lambda w: ANALYSES[w.analysis].estimation.model_dump_json(),
    shell:
        "{params.python:q} {input.script:q} {input.series:q} --estimation {params.estimation:q}"
        " --threads {threads} --out {output:q} 2>&1 | tee {log:q}"
