"""What an explorer draws, and what it lets a reader set. The widgets and the still picture both show this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from trophic.presentation.explore.canvas import Canvas
from trophic.presentation.explore.commands import Command
from trophic.presentation.explore.settings import Settings

Views = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Frame:
    """The sentences that go with a picture. It is `unfinished` if a slow part was left for a pause."""

    lines: tuple[str, ...]
    unfinished: bool = False


class Scene(Protocol):
    """What an explorer draws. `views` maps each menu of the picture to its choices, the first being shown."""

    canvas: Canvas
    views: Views

    def draw(self, settings: Settings, view: Mapping[str, str], pace: str) -> Frame:
        """Draw on `canvas`. `pace` is "opening", "moving", "paused", or "still" for output that is stored."""


@dataclass(frozen=True, repr=False)
class Layout:
    """A scene with its controls. `folded` names the numbers that have a box and no slider."""

    scene: Scene
    first: Settings
    sliders: Sequence[str]
    folded: Mapping[str, Sequence[str]]
    presets: Mapping[str, Settings]
    command: Command
