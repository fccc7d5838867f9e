"""The colours of the figures and the page. SERIES can be told apart with colour blindness."""

INK = "#1f2933"
WHITE = "#ffffff"
MUTED = "#66727f"
GRID = "#e4e8ec"
BODY = "#dbe2ea"
OUTLINE = "#52606d"
BEFORE = "#9aa5b1"
AFTER = "#0b6fb8"
GOOD = "#1d8348"
BAD = "#c0392b"
TABLE = "#fbf5ea"
LINKS = ("#c9d2dc", "#eef1f4", "#d9e0e8")
BRACKET = "#55606d"
PLATE = "#8296ad"
PLATE_FACE = "#c5d2e2"  # on a drawing, under black lines
PIN = "#343c46"
WHEEL = "#e3cf94"
ROD = "#c8cdd2"
CLASH = "#ff2d2d"
CLASHING = ("#f8d3cc", "#ffb3ab", CLASH, CLASH, CLASH)  # by rank
OTHERS = "#e9c9a0"
SERIES = ("#d55e00", "#0072b2", "#009e73", "#b5559b", "#c98a00", "#3aa0d8", "#7a5cc4", "#8c6d46")
_SLATES = ("#7b8794", "#c3ccd6", "#4d5966", "#b3a99c", "#8fa3a0", "#e0dbd2", "#7d746b", "#a7a3bd")


def series(index: int) -> str:
    return SERIES[index % len(SERIES)]


def slate(index: int) -> str:
    """Greys for loads, in an order that keeps neighbours apart."""
    return _SLATES[index % len(_SLATES)]
