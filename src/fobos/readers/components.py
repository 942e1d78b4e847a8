"""The names of pairs within a multiple star: AB, Aa,Ab, AB-C, B wrt A."""

import re

NOT_FROM_ONE_STAR = (
    "the two pairs of a triple must be measured from one star, as AB and AC are. Choose so, or fit one pair alone."
)
_STAR = r"[A-Z][a-e]?\d?"
_PAIRS = (
    rf"(?P<origin>{_STAR})(?P<body>{_STAR})",
    rf"(?P<origin>(?:{_STAR})+) ?(?:->|→|to|[-–,/_x ]) ?(?P<body>(?:{_STAR})+)",
    rf"(?P<body>(?:{_STAR})+) (?i:wrt|w\.r\.t\.|from|rel(?:\.|ative)?(?: to)?) (?P<origin>(?:{_STAR})+)",
)


def sides(label: str) -> tuple[str, str] | None:
    """The star that a pair is measured from, and the other one; None if the label does not name a pair."""
    for pattern in _PAIRS:
        if parts := re.fullmatch(pattern, label):
            return parts["origin"], parts["body"]
    return None
