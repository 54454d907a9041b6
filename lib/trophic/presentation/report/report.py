"""The report on one model, section by section."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from IPython.display import Markdown, display

from trophic.analysis.totals import remark, totals
from trophic.errors import unknown_name
from trophic.model import arguments
from trophic.model.integrators import default_integrator
from trophic.model.model import Model
from trophic.model.spelling import Number, plain
from trophic.model.wording import number
from trophic.presentation import explore, show
from trophic.presentation.claims import OUTPUT_VARIABLE
from trophic.presentation.paper import save_figure
from trophic.presentation.report import (
    FORMAT,
    RESULTS,
    fishery,
    motion,
    persistence,
    steady,
    structure,
    varying,
)
from trophic.presentation.report.request import Vary, ranges_in, read_request
from trophic.presentation.report.section import Picture, Section, as_data, quietly
from trophic.presentation.report.study import Study
from trophic.public import guarded_methods

SLIDERS = 4
# Each section's key, the notebook's heading for it, and what fills it.
SECTIONS: dict[str, tuple[str, Callable[[Study, Section], None]]] = {
    "model": ("The model", structure.describe_model),
    "nonnegativity": ("Nonnegativity", structure.describe_signs),
    "equilibria": ("Equilibria", steady.describe_equilibria),
    "orbit": ("Orbits", motion.describe_orbit),
    "global_stability": ("Global stability", persistence.describe_global_stability),
    "permanence": ("Permanence", persistence.describe_permanence),
    "response": ("Response to the parameters", steady.describe_response),
    "bifurcations": ("Bifurcations", varying.describe_bifurcations),
    "harvest": ("Harvesting", fishery.describe_harvest),
}


@guarded_methods
class Report:
    """`Report(model, changes={"K": 5, "x0": 1}, vary=("E", 0, 2))`: the standard analyses of any model.

    Sections are worked out when first needed. A step that fails, or takes more than `seconds` of processor
    time, leaves a sentence, and the rest go on. Without `t_end` the span comes from the model's time scales.
    `vary` may be a list of two ranges, which adds their map. With `skip_unknown`, a range for a parameter
    that the equations lack is left out with a notice, where it would be an error.
    """

    def __init__(
        self,
        model: Model,
        *,
        changes: Mapping[str, Number] | None = None,
        vary: Vary | None = None,
        t_end: Number | None = None,
        seconds: float = 60,
        skip_unknown: bool = False,
    ) -> None:
        self._skipped: list[str] = []
        if skip_unknown:
            known = [parameter.name for parameter in model.system.active_parameters]
            self._skipped = [
                str(each[0]) for each in ranges_in(vary) if each and plain(str(each[0])) not in known
            ]
            vary = [each for each in ranges_in(vary) if not each or str(each[0]) not in self._skipped] or None
        self._request = read_request(model, changes or {}, vary, t_end)
        self._seconds = arguments.positive("seconds", seconds)
        self._sections: dict[str, Section] = {}

    def __repr__(self) -> str:
        return f"<Report on {self._request.model.name!r}>"

    @cached_property
    def _study(self) -> Study:
        return Study(self._request, self._seconds)

    @property
    def model(self) -> Model:
        """The model that is analysed: with the changes, and with a start."""
        return self._study.model

    def _section(self, key: str) -> Section:
        if key not in SECTIONS:
            raise unknown_name("section", key, SECTIONS)
        if key not in self._sections:
            section = Section(self._seconds)
            SECTIONS[key][1](self._study, section)
            self._sections[key] = section
        return self._sections[key]

    def _sentences(self, kind: str) -> list[dict[str, str]]:
        return [
            {"section": key, "text": text} for key in SECTIONS for text in getattr(self._section(key), kind)
        ]

    def _pictures(self) -> list[Picture]:
        return [
            block for key in SECTIONS for block in self._section(key).blocks if isinstance(block, Picture)
        ]

    def _notices(self) -> list[str]:
        """How this run differs from the model as written."""
        study, notices = self._study, [*self._request.model.notices]
        if self._skipped:
            choice = show.listing(parameter.name for parameter in self.model.system.active_parameters)
            missing = show.listing(self._skipped)
            notices.append(
                f"The equations have no parameter {missing}, so it is not varied. They have {choice}."
            )
        start = dict(zip(self.model.variables, self.model.state(), strict=True))
        if changed := self._request.changed:
            values = [
                f"{name} = {number(now, 10)}" + ("" if was is None else f" (in place of {number(was, 10)})")
                for name, (was, now) in changed.items()
            ]
            notices.append(f"This run uses {show.listing(values)}.")
        if study.assumed:
            assumed = number({name: start[name] for name in study.assumed})
            notices.append(f"The model has no [initial] table, so the start {assumed} is assumed.")
        if conserved := totals(self.model):
            needed = " A start is needed to fix that level; give your own." * bool(study.assumed)
            notices.append(remark(conserved) + needed)
        return notices

    def summary(self) -> Markdown:
        """What every section found, and what it could not establish."""

        def bullets(kind: str) -> str:
            lines = [
                (show.escape(each["text"]), SECTIONS[each["section"]][0]) for each in self._sentences(kind)
            ]
            return "\n".join(f"- [{title}](#{title.replace(' ', '-')}). {text}" for text, title in lines)

        unsettled = bullets("unsettled")
        ending = ["**Not established**", unsettled] if unsettled else ["Every step reached an answer."]
        return Markdown("\n\n".join([*map(show.escape, self._notices()), bullets("findings"), *ending]))

    def show(self, section: str) -> None:
        """Show one section, named as in `results`: "equilibria", "orbit" and so on."""
        _display(self._section(section).blocks)

    def explore(self) -> None:
        """Show the dynamics explorer and, if the report has yield curves, the harvest explorer."""
        harvest = self._section("harvest").results
        self._section("bifurcations")
        section, study = Section(self._seconds), self._study
        active = [parameter.name for parameter in study.model.system.active_parameters]
        varied = study.diagram and study.diagram.parameter
        sliders = sorted(active, key=lambda name: (name != varied, name not in study.model.ranges))[:SLIDERS]
        with section.attempt("The explorer"):
            display(explore.dynamics(study.model, sliders, t_end=study.t_end, diagram=study.diagram))
        if "optimal" in harvest and "maximum_yield" in harvest:
            with section.attempt("The harvest explorer"):
                display(explore.harvest(study.model))
        _display(section.blocks)

    @property
    def results(self) -> dict[str, Any]:
        """Everything as plain data: the contents of `results.json`."""
        study = self._study
        figures = [
            {"file": f"figures/{each.name}.png", "caption": each.caption, "alt": each.figure.alt}
            for each in self._pictures()
        ]
        return as_data(
            {
                "format": FORMAT,
                "integrator": default_integrator(),
                "parameters": study.model.parameters,
                "changed": {name: was for name, (was, _) in self._request.changed.items()},
                "start": dict(zip(study.model.variables, study.model.state(), strict=True)),
                "assumed": study.assumed,
                "t_end": study.t_end,
                "notices": self._notices(),
                "findings": self._sentences("findings"),
                "unsettled": self._sentences("unsettled"),
                "figures": figures,
                **{key: self._section(key).results or None for key in SECTIONS},
            }
        )

    def save(self) -> None:
        """Write the figures and `results.json`, if TROPHIC_OUTPUT names a folder."""
        if not (folder := os.environ.get(OUTPUT_VARIABLE)):
            return
        Path(folder).mkdir(parents=True, exist_ok=True)
        with quietly():
            for picture in self._pictures():
                save_figure(picture.figure, picture.png, Path(folder, "figures", f"{picture.name}.png"))
        text = json.dumps(self.results, indent=1, ensure_ascii=False, allow_nan=False)
        Path(folder, RESULTS).write_text(text + "\n", encoding="utf-8")


def _display(blocks: Sequence[str | Picture]) -> None:
    for is_text, group in groupby(blocks, key=lambda block: isinstance(block, str)):
        if is_text:
            display(Markdown("\n\n".join(map(str, group))))
            continue
        for picture in group:
            assert isinstance(picture, Picture)
            picture.figure.display(picture.png)
            display(Markdown(f"*Figure.* {picture.caption}"))
