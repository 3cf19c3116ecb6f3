import json
import os
import subprocess
import sys

PROBE = """
import atexit, json, os, runpy, sys
atexit.register(lambda: print(json.dumps([os.environ["OMP_NUM_THREADS"], *sys.modules]), file=sys.stderr))
runpy.run_module("femcilia", run_name="__main__")
"""


def threads_and_modules(tmp_path, *arguments):
    environment = {key: value for key, value in os.environ.items() if not key.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", PROBE, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path, env=environment)
    threads, *modules = json.loads(done.stderr.splitlines()[-1])
    return threads, set(modules)


def test_help_loads_no_numerical_or_plotting_library(tmp_path):
    _, modules = threads_and_modules(tmp_path, "--help")
    assert "typer" in modules
    assert not modules & {"numpy", "scipy", "skfem", "gmsh", "meshio", "matplotlib", "pint", "pydantic"}


def test_a_json_run_has_one_thread_and_loads_nothing_for_output(tmp_path):
    threads, modules = threads_and_modules(tmp_path, "run", "steady", "--json")
    assert threads == "1" and "skfem" in modules
    assert not modules & {"matplotlib", "pint", "PIL", "filelock", "rich.table", "femcilia.export"}
