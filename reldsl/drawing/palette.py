"""Colours and fonts, for plots and diagrams alike."""

# Okabe and Ito's set, which readers with any common kind of colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442")
INK, MUTED, FAINT, GRID, PAPER = "#1c2530", "#55616e", "#a3adb8", "#e6e9ed", "#ffffff"
OTHERS = "#b9c1ca"
FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"

# One hue that darkens with a block's share, from that share up.
SHADES = (
    (0.0, "#ffffff"),
    (0.01, "#fff3e0"),
    (0.05, "#fedfb3"),
    (0.2, "#fcbe78"),
    (0.5, "#f59a48"),
)


def shade(share: float | None) -> str:
    return next(colour for least, colour in reversed(SHADES) if (share or 0) >= least)
