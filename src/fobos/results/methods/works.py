"""The works that a fit may rest on: each as the text cites it, and as a list of references gives it."""

PAPER = "Houghton & Goodwin"
LAMBERT = "Izzo 2015"
LINEAR_CONSTANTS = "Wright & Howard 2009"
STABLE_STARS = "Mardling & Aarseth 1999"
STABLE_PLANETS = "Petrovich 2015"
ACCELERATIONS = "Brandt 2021"
GAIA = "Gaia Collaboration 2016"
GAIA_CLOSE_PAIRS = "Lindegren 2022"
HIPPARCOS = "ESA 1997"
HIPPARCOS_AGAIN = "van Leeuwen 2007"
WDS = "Mason et al. 2001"

_REFERENCES = {
    PAPER: "Houghton, R. J. & Goodwin, S. P., Few Observation Binary Orbit Solver (FOBOS) from two (or more) "
    "astrometric observations",
    LAMBERT: "Izzo, D. 2015, Celestial Mechanics and Dynamical Astronomy, 121, 1",
    LINEAR_CONSTANTS: "Wright, J. T. & Howard, A. W. 2009, ApJS, 182, 205",
    STABLE_STARS: "Mardling, R. & Aarseth, S. 1999, in The Dynamics of Small Bodies in the Solar System, ed. "
    "B. A. Steves & A. E. Roy, NATO ASI Series C, 522, 385",
    STABLE_PLANETS: "Petrovich, C. 2015, ApJ, 808, 120",
    ACCELERATIONS: "Brandt, T. D. 2021, ApJS, 254, 42",
    GAIA: "Gaia Collaboration 2016, A&A, 595, A1",
    GAIA_CLOSE_PAIRS: "Lindegren, L. 2022, technical note of the Gaia DPAC",
    HIPPARCOS: "ESA 1997, The Hipparcos and Tycho Catalogues, ESA SP-1200",
    HIPPARCOS_AGAIN: "van Leeuwen, F. 2007, A&A, 474, 653",
    WDS: "Mason, B. D. et al. 2001, AJ, 122, 3466",
}


def references(text: str) -> list[str]:
    """Those that the text cites, so that the two cannot disagree."""
    return sorted((full for short, full in _REFERENCES.items() if short in text), key=str.lower)
