"""The tight formulation as `auto` solves it: after rounds of cuts."""

from dataclasses import replace

from lotsched.models.plant import tight
from lotsched.warmstart.plant.rings import RingCuts

FORMULATION = replace(tight.FORMULATION, separator=RingCuts)
