UNCLEARED = "it could not be cleared"


class Clearing:
    pass
