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
    bifurcations,
    equilibria,
    fishery,
    orbits,
    persistence,
    structure,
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
    "equilibria": ("Equilibria", equilibria.describe_equilibria),
    "orbit": ("Orbits", orbits.describe_orbit),
    "global_stability": ("Global stability", persistence.describe_global_stability),
    "permanence": ("Permanence", persistence.describe_permanence),
    "response": ("Response to the parameters", equilibria.describe_response),
    "bifurcations": ("Bifurcations", bifurcations.describe_bifurcations),
    "harvest": ("Harvesting", fishery.describe_harvest),
}


@guarded_methods
class Report:
    """The standard analyses of any model, as `trophic report` makes them.

    Sections are worked out when first needed. A step that fails leaves a sentence, and the rest go on.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    changes : mapping, optional
        Other parameter or starting values, as in `{"K": 5, "x0": 1}`.
    vary : (str, float, float) or a list of two, optional
        A parameter and its range, for the bifurcation diagram. Two add their map.
    t_end : float, optional
        The time span. By default it comes from the model's time scales.
    seconds : float, default 60
        The processor time after which a step is given up.
    skip_unknown : bool, default False
        Leave out, with a notice, a range for a parameter that the equations lack. Otherwise it is an error.

    Attributes
    ----------
    model : Model
        The model that is analysed: with the changes, and with a start.
    results : dict
        Everything as plain data: the contents of `results.json`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }
    ... initial = { x = 1 }''')
    >>> tr.Report(model, changes={"K": 5}).model.parameters
    {'r': 1.0, 'K': 5.0}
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
        """Say what every section found, and what it could not establish.

        Returns
        -------
        Markdown
            It shows itself as a cell's last value. The text is its `data`.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }
        ... initial = { x = 1 }''')
        >>> "[Equilibria]" in tr.Report(model).summary().data
        True
        """

        def bullets(kind: str) -> str:
            lines = [
                (show.escape(each["text"]), SECTIONS[each["section"]][0]) for each in self._sentences(kind)
            ]
            return "\n".join(f"- [{title}](#{title.replace(' ', '-')}). {text}" for text, title in lines)

        unsettled = bullets("unsettled")
        ending = ["**Not established**", unsettled] if unsettled else ["Every step reached an answer."]
        return Markdown("\n\n".join([*map(show.escape, self._notices()), bullets("findings"), *ending]))

    def show(self, section: str) -> None:
        """Display one section in the notebook.

        Parameters
        ----------
        section : str
            One of "model", "nonnegativity", "equilibria", "orbit", "global_stability", "permanence",
            "response", "bifurcations" and "harvest".

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }
        ... initial = { x = 1 }''')
        >>> tr.Report(model).show("nonnegativity")
        <IPython.core.display.Markdown object>
        """
        _display(self._section(section).blocks)

    def explore(self) -> None:
        """Display the dynamics explorer and, if the report has yield curves, the harvest explorer.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }
        ... initial = { x = 1 }''')
        >>> tr.Report(model).explore()
        <Explorer of 'Model'>
        """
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
        """Write the figures and `results.json`, if the environment variable TROPHIC_OUTPUT names a folder.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }
        ... initial = { x = 1 }''')
        >>> tr.Report(model).save()  # writes nothing unless TROPHIC_OUTPUT is set
        """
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
