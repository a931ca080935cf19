rule simulate:
    output:
        f"{result_paths.RUNS}/{{simulation}}/series.npz",
    log:
        "logs/simulate/{simulation}.log",
    benchmark:
        "logs/simulate/{simulation}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **asking(simulating_series),
    params:
        step=step("simulate", lambda w: SIMULATIONS[w.simulation][0]),
        process=lambda w: json.dumps(SIMULATIONS[w.simulation][0].process.describe()),
        simulation=lambda w: json.dumps(SIMULATIONS[w.simulation][0].sampling),
        replicate=lambda w: SIMULATIONS[w.simulation][1],
    shell:
        "{params.step:q} --process {params.process:q}"
        " --simulation {params.simulation:q} --replicate {params.replicate}"
        " --out {output:q} 2>&1 | tee {log:q}"


rule simulate_ensemble:
    output:
        f"{result_paths.RUNS}/{{ensemble}}/ensemble.npz",
    log:
        "logs/simulate_ensemble/{ensemble}.log",
    benchmark:
        "logs/simulate_ensemble/{ensemble}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **asking(simulating_ensemble),
    params:
        step=step("simulate_ensemble", lambda w: ENSEMBLES[w.ensemble]),
        process=lambda w: json.dumps(ENSEMBLES[w.ensemble].process.describe()),
        simulation=lambda w: json.dumps(ENSEMBLES[w.ensemble].stepping),
        paths=lambda w: ENSEMBLES[w.ensemble].ensemble_paths,
        lags=lambda w: ENSEMBLES[w.ensemble].estimation.model_dump_json(include=LAG_KEYS),
    shell:
        "{params.step:q} --process {params.process:q}"
        " --simulation {params.simulation:q} --paths {params.paths}"
        " --estimation {params.lags:q} --out {output:q} 2>&1 | tee {log:q}"
