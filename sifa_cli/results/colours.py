"""The colour of each clone, in figures, tables and exports alike."""

# Grey for normal cells; then Okabe and Ito's seven colours and two of Paul Tol's; then, in turn,
# the muted colour furthest from all earlier ones under simulated colour blindness of each kind.
# fmt: off
CLONE_COLOURS = (
    "#D4D7DB", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442",
    "#332288", "#882255", "#554411", "#99DD77", "#999955", "#44EEAA", "#8899FF", "#995544",
    "#772277", "#885588", "#EE7788", "#BBAA44", "#334422", "#AADDFF", "#BB6633", "#775500",
    "#CCAACC", "#5555BB", "#55CC77", "#EECC55", "#7777AA", "#88BBAA",
)
# fmt: on

INK = "#1C2329"
MUTED = "#5F6972"
FAINT = "#A9B0B7"
DOUBT = "#9A5B00"
RULE = "#E2E5E8"
WASH = "#F4F5F7"
WHITE = "#FFFFFF"
CHANGE_COLOURS = {"gain": "#B2182B", "loss": "#1B4A8A", "loh": "#6B6B6B"}
NOT_CLONE_COLOUR = "#7C858D"


def clone_colour(clone: int) -> str:
    """No more colours can be told apart, so those of tumour clones repeat after clone 30."""
    return CLONE_COLOURS[0 if clone == 1 else 1 + (clone - 2) % (len(CLONE_COLOURS) - 1)]


def group_colour(group: int | str) -> str:
    """Of a clone, or of the loci with a flag that sets them apart from the clones."""
    return NOT_CLONE_COLOUR if isinstance(group, str) else clone_colour(group)


def ink_on(clone: int) -> str:
    """The colour of text on the clone's colour."""
    red, green, blue = (level / 255 for level in bytes.fromhex(clone_colour(clone)[1:]))
    luminance = 0.2126 * red**2.2 + 0.7152 * green**2.2 + 0.0722 * blue**2.2
    return INK if luminance > 0.27 else WHITE
