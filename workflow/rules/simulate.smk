rule simulate:
    input:
        script=step("simulate")["script"],
        code=lambda w: code_of_one_process("simulate", SIMULATIONS[w.simulation][0]),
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
        python=interpreter,
        process=lambda w: json.dumps(SIMULATIONS[w.simulation][0].process.describe()),
        simulation=lambda w: SIMULATIONS[w.simulation][0].simulation.model_dump_json(),
        replicate=lambda w: SIMULATIONS[w.simulation][1],
    shell:
        "{params.python:q} {input.script:q} --process {params.process:q}"
        " --simulation {params.simulation:q} --replicate {params.replicate}"
        " --out {output:q} 2>&1 | tee {log:q}"


rule simulate_ensemble:
    input:
        script=step("simulate_ensemble")["script"],
        code=lambda w: code_of_one_process("simulate_ensemble", ENSEMBLES[w.ensemble]),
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
        python=interpreter,
        process=lambda w: json.dumps(ENSEMBLES[w.ensemble].process.describe()),
        simulation=lambda w: json.dumps(ENSEMBLES[w.ensemble].simulation.stepping),
        paths=lambda w: ENSEMBLES[w.ensemble].ensemble_paths,
        lags=lambda w: ENSEMBLES[w.ensemble].estimation.model_dump_json(include=LAG_KEYS),
    shell:
        "{params.python:q} {input.script:q} --process {params.process:q}"
        " --simulation {params.simulation:q} --paths {params.paths}"
        " --estimation {params.lags:q} --out {output:q} 2>&1 | tee {log:q}"
