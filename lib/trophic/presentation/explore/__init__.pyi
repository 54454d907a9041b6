from .fishery import harvest as harvest
from .orbits import dynamics as dynamics
