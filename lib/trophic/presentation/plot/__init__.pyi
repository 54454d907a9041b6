from .style import new_figure as new_figure
