"""One look for every chart: the same colour for the same thing, legible in light and dark."""

from typing import Literal

from sabs_core.registry.schema import NOT_KNOWN

# Okabe and Ito's colour-blind-safe set, without the black and yellow that vanish in one theme.
BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
GREY = "#8A8F98"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)

OBSERVED = BLUE
EXPECTED = GREY
ALARM = VERMILION
THRESHOLD = ORANGE

MODEL_COLOURS = {"cfm": BLUE, "cfpm": ORANGE, "cm": GREEN, "cpm": PURPLE, "fm": SKY, "fpm": VERMILION}

Dash = Literal["solid", "dash", "dot", "dashdot", "longdash"]
Symbol = Literal["circle", "diamond", "square", "triangle-up", "triangle-down", "x"]

_DASHES: tuple[Dash, ...] = ("solid", "dash", "dot", "dashdot")


def order_colour(order: int) -> str:
    """The colour of first, second, third... episodes."""
    return PALETTE[(order - 1) % len(PALETTE)]


def level_line(level: str, position: int) -> tuple[str, Dash]:
    """Colour and dash for a level at this position among its field's levels; dashes tell repeats apart."""
    if level == NOT_KNOWN:
        return GREY, "solid"
    round_, place = divmod(position, len(PALETTE))
    return PALETTE[place], _DASHES[round_ % len(_DASHES)]


def blended(first: str, second: str, amount: float) -> str:
    """The colour that is `amount` of the way from one to the other."""
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]), strict=True)
    return "#" + bytes(round(a + amount * (b - a)) for a, b in pairs).hex()
