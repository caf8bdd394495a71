"""Prints pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
# Tools that only our own tests use stay at their newest. pytest is held, since users run the plugin in it.
extras = project["optional-dependencies"]
plugin_host = [item for item in extras["dev"] if item.startswith("pytest>")]
for requirement in (*project["dependencies"], *extras["dask"], *extras["elf"], *plugin_host):
    if not (bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)):
        raise SystemExit(f"{requirement} has no lowest version")
    print(f"{bound[1]}=={bound[2]}")
