"""Print the lowest version that pyproject.toml allows of each dependency, as requirements for pip."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for needed in map(Requirement, project["dependencies"]):
    for bound in needed.specifier:
        if bound.operator == ">=" and (needed.marker is None or needed.marker.evaluate()):
            print(f"{needed.name}=={bound.version}")
