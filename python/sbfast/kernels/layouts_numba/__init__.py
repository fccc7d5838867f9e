"""The numba twin of _layouts. The headers in cpp/include/sbfast/layouts explain each loop."""

from sbfast.kernels.layouts_numba.cases import list_cases
from sbfast.kernels.layouts_numba.counting import add_tallies, decide_cell
from sbfast.kernels.layouts_numba.listing import list_layouts
from sbfast.kernels.layouts_numba.roots import examine

__all__ = ["add_tallies", "decide_cell", "examine", "list_cases", "list_layouts"]
