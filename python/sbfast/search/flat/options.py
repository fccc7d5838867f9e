"""All the policy of the search under the rules of clearance."""

from dataclasses import dataclass

from sbfast.search.ranking import RANKING, Ranking


@dataclass(frozen=True)
class Options:
    """Lengths are in reaches, and loads are shares of the peak. Work is set by counts."""

    ranking: Ranking = RANKING
    most_parts: int = 4  # unless more are asked for: there is seldom room for more
    light_joint: float = 0.06  # one with less load, such as a wrist, cannot earn a part
    serves: float = 0.25  # a design that leaves more is weighed against one with rods
    serves_a_robot: float = 0.58  # ... and against narrower ranges, where the user has stated none
    hopeless: float = 0.88  # if one part scores no better, more are tried only as a last resort
    worth_a_fallback: float = 0.1  # what rods, or narrower ranges, must remove to be chosen
    narrower_ranges: tuple[float, ...] = (180.0, 120.0, 90.0)  # degrees, tried in turn

    # Survey.
    gap_margin: float = 1.15  # on the clearance, for the poses between those that are seen
    give: float = 0.006  # how much of the peak a hole's deflection may add, by the cantilever
    most_bending: float = 0.009  # ... and all of them together, by the judge's frame
    typical_lever: float = 0.3  # of a balancer, which sizes the spacer that the survey assumes

    # Propose.
    places: int = 12_000  # pairs of holes that are drawn at first, on all sites together
    # The price of two balancers that must share a side, in each generation of a number of parts.
    generations: tuple[float, ...] = (0.01, 0.1, 0.1)
    descents: int = 100  # of a generation's best combinations, which know nothing of the room
    descent_boxes: tuple[float, ...] = (0.0, 0.05, 0.15, 0.5)  # how far each hole may move in one
    varied: int = 24  # of the best combinations, near whose balancers a generation draws others
    variants: int = 1500  # that it draws
    library: int = 2000  # of those drawn at first, that it weighs beside them
    fitted: int = 160  # the most promising of both, for which it seeks hardware
    nearness: float = 0.7  # a hole that costs this much more is drawn e times less often
    typical_share: float = 0.5  # of the peak, that a balancer is sized for until it is combined
    layers_tried: tuple[int, ...] = (0, 1, 2, 4, 6, 9)  # on each side, by the cost of their plates
    parents: int = 200  # combinations to which each balancer of the library is added
    proposals: int = 64  # of each number of parts, for which hardware is arranged
    waves: int = 3  # of so many, until enough have hardware that goes together

    # Optimise.
    poses: int = 400  # in which pieces of hardware are tested against each other
    survivors: tuple[int, ...] = (16, 12, 8, 6, 4, 3)  # designs that enter each round
    final_rounds: tuple[int, ...] = (4, 3, 3, 2)  # the like, once the worst poses are watched
    more_rounds: int = 12  # like the last of either, for as long as two rounds gain so much:
    worth_a_round: float = 0.004
    moves: int = 64  # tried in a round, on all its designs together
    first_step: float = 0.25  # the farthest that a hole moves in a round, at first
    last_step: float = 0.08  # ... and in the first of the final rounds
    missed: float = 3.0  # what it costs to pass a travel or a hold, by its own size

    # Verify.
    attempts: int = 3  # at the whole search, each with what the judge taught the one before
    verdicts: int = 4  # on one number of parts, before it is given up
    settling: float = 0.2  # clearances by which a hole may move once its hardware is drawn


OPTIONS = Options()
