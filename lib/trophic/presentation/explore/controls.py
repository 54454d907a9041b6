"""The widgets of a live explorer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from trophic.errors import InputError, TrophicError
from trophic.model.wording import listing, number, sentence
from trophic.presentation.explore.canvas import WIDTH
from trophic.presentation.explore.pacing import Pacer
from trophic.presentation.explore.scene import Layout
from trophic.presentation.explore.settings import POSITIONS, Scale, Settings, spelt
from trophic.presentation.plot import style

OPENING, OWN = "Opening values", "Your own values"
BUSY = "<i>Redrawing…</i>"
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
PIXELS = round(WIDTH * style.SHOWN_DPI)
# Side by side, these fit a cell of a 1366 by 768 window with the file browser open.
COLUMN, LEAST_PICTURE, WIDEST_PICTURE = 300, 500, 660

_CSS = """<style>
.trophic-explorer .widget-html-content { line-height: 1.35; }
.trophic-explorer p { margin: 0 0 0.3em; }
.trophic-explorer small { color: var(--jp-ui-font-color2); font-size: 0.9em; }
.trophic-explorer [role=alert] { color: var(--jp-error-color1); }
.trophic-explorer code { display: block; padding: 0.5em; user-select: all; overflow-wrap: anywhere;
  background: var(--jp-layout-color2); font-family: var(--jp-code-font-family); }
/* Only a slow picture is announced, so that a drag does not flicker. */
.trophic-busy i { opacity: 0; animation: trophic-appear 0.2s 0.5s forwards; margin-left: 0.5em; }
@keyframes trophic-appear { to { opacity: 1; } }
</style>"""


class Controls:
    """Widgets that show `settings`, and change them.

    The settings are the one truth. A slider holds only a position, because the browser would snap a
    preset's value to the slider's step and send that back.
    """

    def __init__(self, explorer: Layout) -> None:
        self.explorer, self.settings = explorer, explorer.first
        self._presets = {OPENING: explorer.first, **explorer.presets}
        self._showing = False
        self._pacer = Pacer(self._draw)
        self.scales = self._scales_for(explorer.first)
        self.sliders = {name: self._slider(name) for name in explorer.sliders}
        self._captions = {name: _words("trophic-range", margin="0 2px 2px 6px") for name in explorer.sliders}
        names = [*explorer.sliders, *(name for group in explorer.folded.values() for name in group)]
        self.boxes = {name: self._box(name) for name in names}
        self.views = {title: self._view(title) for title in explorer.scene.views}
        self.menu = widgets.Dropdown(
            options=[*self._presets, OWN], description="Preset", layout={"width": "360px"}
        )
        self._on(self.menu, self._choose)
        self.reset = widgets.Button(description="Reset", tooltip="Go back to the opening values")
        self.reset.on_click(self._reset)
        self.ask = widgets.ToggleButton(
            description="Show command", tooltip="Run everything at these settings"
        )
        self._on(self.ask, lambda _: self._show())
        self.command, self.notice = _words("trophic-command"), _words("trophic-notice")
        self.busy = _words("trophic-busy")
        self.status = _words("trophic-status", margin="8px 2px 0")
        self.picture = widgets.Image(format="png", layout={"width": "100%", "margin": "0"})
        self.picture.add_class("trophic-picture")
        self._show()
        self._pacer.open()

    def display(self) -> None:
        """Show the widgets, with the picture beside them for viewers of a notebook that is saved as it is."""
        figure = self.explorer.scene.canvas.figure
        view = {"model_id": self._lay_out().model_id, "version_major": 2, "version_minor": 0}
        bundle = {WIDGET_VIEW: view, "image/png": bytes(self.picture.value), "text/plain": figure.alt}
        display(bundle, metadata={"image/png": {"alt": figure.alt, "width": PIXELS}}, raw=True)

    def _lay_out(self) -> widgets.Widget:
        rows = [
            part
            for name in self.sliders
            for part in (widgets.HBox([self.boxes[name], self.sliders[name]]), self._captions[name])
        ]
        folds = {title: [self.boxes[n] for n in names] for title, names in self.explorer.folded.items()}
        folds = {
            title: parts for title, parts in (folds | {"View": list(self.views.values())}).items() if parts
        }
        inside = [
            part for title, parts in folds.items() for part in (widgets.HTML(f"<b>{title}</b>"), _row(*parts))
        ]
        more = widgets.Accordion([widgets.VBox(inside)], titles=["More settings"])
        top = _row(self.menu, self.reset, self.ask, self.busy, widgets.HTML(_CSS))
        # Words that come and go stand below the sliders, so that none moves under the pointer.
        column = widgets.VBox([*rows, self.status], layout={"flex": f"0 0 {COLUMN}px"})
        beside = {"flex": f"1 1 {LEAST_PICTURE}px", "max_width": f"{WIDEST_PICTURE}px"}
        middle = widgets.HBox(
            [column, widgets.VBox([self.picture, self.notice], layout=beside)],
            layout={"flex_flow": "row wrap"},
        )
        parts = [top, self.command, middle, *([more] if folds else [])]
        whole = widgets.VBox(parts, layout={"max_width": f"{COLUMN + WIDEST_PICTURE}px"})
        return whole.add_class("trophic-explorer")

    def _on(self, widget: widgets.Widget, act: Callable[[Any], None]) -> None:
        """Act on the reader's changes, and not on those that `_show` makes."""
        widget.observe(lambda change: None if self._showing else act(change["new"]), "value")

    def _slider(self, name: str) -> widgets.IntSlider:
        slider = widgets.IntSlider(
            max=POSITIONS, readout=False, layout={"flex": "1 1 0", "width": "auto", "margin": "2px 6px 2px 0"}
        )
        self._on(slider, partial(self._slide, name))
        return slider.add_class(f"trophic-slider-{name}")

    def _box(self, name: str) -> widgets.Text:
        label = max(50, 9 * max(map(len, self.sliders))) if name in self.sliders else 65
        box = widgets.Text(
            description=name,
            tooltip=self._meaning(name),
            continuous_update=False,
            layout={"width": f"{label + (78 if name in self.sliders else 110)}px"},
            style={"description_width": f"{label}px"},
        )
        self._on(box, partial(self._type, name))
        return box.add_class(f"trophic-value-{name}")

    def _view(self, title: str) -> widgets.Dropdown:
        menu = widgets.Dropdown(
            options=list(self.explorer.scene.views[title]),
            description=title,
            layout={"width": "235px"},
            style={"description_width": "100px"},
        )
        self._on(menu, lambda _: self._moved())
        return menu

    def _meaning(self, name: str) -> str:
        first = self.explorer.first
        if variable := first.starts.get(name):
            return f"start of {first.model.labels.get(variable, variable)}"
        return first.model.meanings.get(name, "time span" if name == "t_end" else "")

    def _scales_for(self, settings: Settings) -> dict[str, Scale]:
        first = self.explorer.first
        return {
            name: Scale.around(first, name).holding(settings.values[name]) for name in self.explorer.sliders
        }

    def _slide(self, name: str, position: int) -> None:
        end = {0: "lower", POSITIONS: "upper"}.get(position)
        hint = f"This is the {end} end of the slider for {name}. To go further, type a value in its box."
        self._change(name, self.scales[name].value_at(position), hint if end else "", dragged=name)

    def _type(self, name: str, text: str) -> None:
        self._change(name, text, "")

    def _change(self, name: str, value: Any, hint: str, dragged: str = "") -> None:
        try:
            self.settings = self.settings.with_value(name, value)
        except InputError as error:
            self._show(f'<p role="alert">{escape(sentence(error))} The last value stands.</p>')
            return
        if name in self.scales:
            self.scales[name] = self.scales[name].holding(self.settings.values[name])
        self._show(f"<p><small>{hint}</small></p>" if hint else "", dragged)
        self._moved()

    def _choose(self, title: str) -> None:
        if title in self._presets:
            before, self.settings = self.settings, self._presets[title]
            self.scales = self._scales_for(self.settings)
            self._show(f"<p>{escape(_changes(title, before, self.settings))}</p>", chosen=title)
            self._moved()

    def _reset(self, _: object) -> None:
        with self._quietly():
            for menu in self.views.values():
                menu.index = 0
        self._choose(OPENING)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._showing = True
        try:
            yield
        finally:
            self._showing = False

    def _show(self, notice: str = "", dragged: str = "", chosen: str = "") -> None:
        """Bring every control into line with the settings."""
        values = self.settings.values
        with self._quietly():
            for name, box in self.boxes.items():
                box.value = spelt(values[name])
            for name, scale in self.scales.items():
                if name != dragged:
                    self.sliders[name].value = scale.position_of(values[name])
                words = filter(None, [f"{spelt(scale.low)} to {spelt(scale.high)}", self._meaning(name)])
                self._captions[name].value = f"<small>{escape(' · '.join(words))}</small>"
            chosen = chosen or self.menu.value
            self.menu.value = chosen if self._presets.get(chosen) == self.settings else OWN
        self.notice.value = notice
        command = self.explorer.command
        line = f"<code>{escape(line)}</code>" if (line := command.line(self.settings)) else ""
        self.command.value = f"{line}<small>{escape(command.note)}</small>" if self.ask.value else ""

    def _moved(self) -> None:
        self.busy.value = BUSY
        self._pacer.moved()

    def _draw(self, pace: str) -> bool:
        self.busy.value = BUSY
        try:
            return self._paint(pace)
        finally:
            self.busy.value = ""

    def _paint(self, pace: str) -> bool:
        scene, settings = self.explorer.scene, self.settings
        try:
            frame = scene.draw(settings, {title: menu.value for title, menu in self.views.items()}, pace)
            png = scene.canvas.png()
        except (
            Exception
        ) as error:  # Nobody would see a traceback here, and the old picture would pass for new.
            cause = sentence(error) if isinstance(error, TrophicError) else f"{type(error).__name__}: {error}"
            self.status.value = f'<p role="alert">These settings cannot be drawn. {escape(cause)}</p>'
            self.picture.layout.visibility = "hidden"
            return False
        self.picture.value = png
        self.picture.layout.visibility = "visible"
        self.status.value = (
            '<div role="status">' + "".join(f"<p>{escape(x)}</p>" for x in frame.lines) + "</div>"
        )
        return frame.unfinished


def _changes(title: str, before: Settings, after: Settings) -> str:
    """What choosing a preset has done."""
    old = before.values
    moves = [
        f"{name} from {number(float(old[name]), 8)} to {number(float(value), 8)}"
        for name, value in after.values.items()
        if value != old.get(name, value)
    ]
    return f"“{title}” changed {listing(moves) if moves else 'nothing'}."


def _words(css_class: str, **layout: str) -> widgets.HTML:
    return widgets.HTML(layout=layout).add_class(css_class)


def _row(*parts: widgets.Widget) -> widgets.HBox:
    return widgets.HBox(parts, layout={"flex_flow": "row wrap", "align_items": "center"})
