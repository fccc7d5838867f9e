"""The constants of the damped Newton method. newton_plan.hpp has the same."""

FIRST_DAMPING = 0.05  # times the squared residual
LEAST_DAMPING = 1e-290  # keeps a pivot above zero
ROUNDING = 1e-12  # of the residuals' scale; its square damps every step, so that noise takes none
FIRST_GROWTH = 4.0  # of the damping after a failed step; it doubles with each further one
MOST_EASING = 0.2  # of the damping after a step that went as predicted
LEAST_PIVOT = 1e-14  # of the diagonal
LEAST_ADVANCE = 0.999  # a solve has stalled if its squared residual does not fall by this factor...
PATIENCE = 12  # ...in so many iterations
POLISH = 1e-6  # how far below the squared tolerance it goes while that is cheap
