from . import explore as explore
from . import plot as plot
from . import show as show
