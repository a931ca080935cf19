usage:
  mandatory-flags:
    desc: Snakemake must be able to import lagcount. Install it first, with `pip install .` in a clone.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
