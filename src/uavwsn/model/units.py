"""Units of length, however they are spelt."""

import re

FOOT_M, SURVEY_FOOT_M, NAUTICAL_MILE_M = 0.3048, 1200 / 3937, 1852.0

_METRE = "met(er|re|ro|r)[sni]?"
_FOOT = "(ft|foot|feet)"
_SPELLINGS = {
    f"m|{_METRE}|mètres?": 1.0,
    f"f|'|fu(ss|ß)|pieds?|pies|(int(l|ernational)?)?{_FOOT}(int(l|ernational)?)?": FOOT_M,
    f"(us|survey|ussurvey){_FOOT}|{_FOOT}(us|survey|ussurvey)|usf|sft": SURVEY_FOOT_M,
    f"mm|milli{_METRE}": 0.001,
    f"cm|centi{_METRE}": 0.01,
    f"dm|deci{_METRE}": 0.1,
    f"km|kilo{_METRE}": 1000.0,
    "nmi?|nauticalmiles?": NAUTICAL_MILE_M,
    "mi|miles?": 1609.344,
}


def metres_in(unit: str) -> float | None:
    """The length of a unit, or None if it is not one of length."""
    letters = re.sub(r"[\s_.()\[\]-]", "", unit.lower())
    return next((size for known, size in _SPELLINGS.items() if re.fullmatch(known, letters)), None)
