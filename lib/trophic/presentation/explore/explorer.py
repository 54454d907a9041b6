"""An explorer as a cell's value: live where a reader is at the keyboard, and a still picture elsewhere."""

import os
from collections.abc import Mapping

from IPython import get_ipython
from IPython.display import Markdown, display

from trophic.errors import InputError
from trophic.model.wording import listing, tex
from trophic.presentation import show
from trophic.presentation.explore.scene import Layout
from trophic.presentation.explore.settings import Preset, Settings
from trophic.presentation.site.sliders import save_sliders

MODE_VARIABLE = "TROPHIC_EXPLORERS"


class Explorer(Layout):
    """Shows itself as a cell's last value."""

    def __repr__(self) -> str:
        return f"<Explorer of {self.first.model.name!r}>"

    def _ipython_display_(self) -> None:
        if is_live():
            # ipywidgets is slow to import, and a still picture does not need it.
            from trophic.presentation.explore.controls import Controls

            Controls(self).display()
            return
        view = {menu: choices[0] for menu, choices in self.scene.views.items()}
        frame = self.scene.draw(self.first, view, "still")
        figure = self.scene.canvas.figure
        figure.display(png := figure.png())
        save_sliders(self, png)
        sliders = listing(f"${tex(name)}$" for name in self.sliders)
        invitation = (
            "*This is a still picture. Open the notebook with `trophic lab` and run it to "
            f"{f'move {sliders}' if self.sliders else 'change the settings'}.*"
        )
        display(Markdown("\n\n".join([*map(show.escape, frame.lines), invitation])))


def is_live() -> bool:
    """Whether a person ran this cell. Tools that run a notebook unattended tell the kernel not to prompt."""
    if mode := os.environ.get(MODE_VARIABLE):
        if mode not in ("live", "still"):
            raise InputError(f"{MODE_VARIABLE} must be live or still, not {mode!r}")
        return mode == "live"
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def read_presets(first: Settings, presets: Mapping[str, Preset | None] | None) -> dict[str, Settings]:
    """Presets that are None are left out: a counterexample may not exist at a notebook's parameters."""
    given = (presets or {}).items()
    return {str(title): first.with_preset(title, preset) for title, preset in given if preset is not None}
