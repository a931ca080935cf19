# For a reviewer: the manifest, the audit and the PDF.


rule write_manifest:
    input:
        **step("write_manifest"),
        artifacts=catalogue.all_files(CONFIG),
    output:
        result_paths.MANIFEST,
    log:
        "logs/write_manifest/manifest.log",
    benchmark:
        "logs/write_manifest/manifest.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **asking(),
    params:
        python=interpreter,
    shell:
        "{params.python:q} {input.script:q} --out {output:q} 2>&1 | tee {log:q}"


# Other targets change the results too, and the manifest must follow.
onsuccess:
    if "audit" not in workflow.dag_settings.targets:
        gather_receipts()


# It names no artifact as an input, so that it can never cause one to be made again, and has no
# output, so that it runs whenever it is asked.
rule audit:
    input:
        **step("audit"),
    log:
        "logs/audit/audit.log",
    conda:
        ENVIRONMENT
    resources:
        **asking(lambda w: job_demands.auditing(ANALYSES.values())),
    params:
        python=interpreter,
    shell:
        "{params.python:q} {input.script:q} results 2>&1 | tee {log:q}"


rule draft_paper:
    input:
        **step("draft_paper"),
        claims=result_paths.CLAIMS_PARQUET,
        errata=result_paths.ERRATA,
        comparisons=[result_paths.comparison_file(case) for case in LEADS],
    output:
        result_paths.PAPER_SOURCES,
    log:
        "logs/draft_paper/paper.log",
    benchmark:
        "logs/draft_paper/paper.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **asking(),
    params:
        python=interpreter,
        outline=lambda w: json.dumps(catalogue.outline(CONFIG)),
    shell:
        "{params.python:q} {input.script:q} {input.claims:q} {input.errata:q} {input.comparisons:q}"
        " --outline {params.outline:q} --out {output:q} 2>&1 | tee {log:q}"


rule typeset:
    input:
        **step("typeset"),
        sources=result_paths.PAPER_SOURCES,
        included=catalogue.files_in_paper(CONFIG),
    output:
        result_paths.PAPER,
    log:
        "logs/typeset/paper.log",
    benchmark:
        "logs/typeset/paper.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **asking(),
    params:
        python=interpreter,
    shell:
        "{params.python:q} {input.script:q} {input.sources:q} {input.included:q} --out {output:q}"
        " 2>&1 | tee {log:q}"
