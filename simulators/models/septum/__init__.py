"""Full-wave analysis and design of septum polarizers.

The solvers, and scipy with them, load only when a response is not in the cache.
"""

from simulators.models.septum.cache import mode_response, out_of_square_phase
from simulators.models.septum.design import Design, built_in_names, load_design

__all__ = ["Design", "built_in_names", "load_design", "mode_response", "out_of_square_phase"]
