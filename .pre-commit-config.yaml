# The quick checks of .ci/run, with the locked tools:  uvx pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-format
        name: ruff format
        entry: uv run ruff format
        language: system
        types: [python]
      - id: ruff-check
        name: ruff check
        entry: uv run ruff check --fix
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: uv run mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: import-layers
        name: import layers
        entry: uv run lint-imports
        language: system
        files: ^(src/|pyproject\.toml)
        pass_filenames: false
      - id: snakefmt
        name: snakefmt
        entry: uv run snakefmt
        language: system
        files: (^Snakefile|\.smk)$
