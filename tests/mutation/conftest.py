# These files run the tests, and need the dependency group `mutation`.
collect_ignore_glob = ["*.py"]
