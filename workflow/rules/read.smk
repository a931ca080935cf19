rule read:
    input:
        files=files_of_series,
    output:
        f"{result_paths.SERIES}/{{series}}/series.npz",
    log:
        "logs/read/{series}.log",
    benchmark:
        "logs/read/{series}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **asking(lambda w: job_demands.reading(CONFIG.series[w.series])),
    params:
        step=step("read"),
        options=lambda w: CONFIG.series[w.series].reading.model_dump_json(exclude_defaults=True),
    shell:
        "{params.step:q} --options {params.options:q} --out {output:q}"
        " -- {input.files:q} 2>&1 | tee {log:q}"
