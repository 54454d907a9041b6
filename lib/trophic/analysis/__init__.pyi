from . import harvest as harvest
from . import proof as proof
