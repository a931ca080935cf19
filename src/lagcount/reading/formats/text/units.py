"""Tell a cell in a row of units from the name of a column."""

import re

_PREFIXED = (
    r"[fpnuµμmcdhkMG]?(s|m|g|V|A|W|J|Hz|Pa|bar|mol|eV|cal|rad|Wh|[Oo]hms?|Ω)|[muµμk][LlNSFTHM]"
)
_PLAIN = (
    r"[KC%‰Åh]|°\s?[CFK]?|mb|pp[mbt]v?|atm|psi|rpm|dB|ft|mph|kph|kts?|PSU|NTU"
    r"|(?i:deg(rees?)?[ _]?[CFKT]?|celsius|kelvin|volts?|percent|met(er|re)s?|knots)"
    r"|(?i:sec(onds?)?)|min"
)
_FACTOR = rf"({_PREFIXED}|{_PLAIN})(\^?[-+]?[1-3]|[⁻¹²³]+)?"
_UNIT = re.compile(rf"{_FACTOR}([ .·*/(]+{_FACTOR}\)?){{0,4}}|\S{{1,4}}/\S{{1,4}}|[(\[].*[)\]]")
# What stands in such a row for a column with no unit: a dash, a format or a type.
_NO_UNIT = re.compile(
    r"|-+|\d+[sdn]|(?i:sequence|units?|unitless|yr|mo|dy|hr|mn|[ymd/.-]{8,10}|float\d*|int\d*)"
)


def is_unit(cell: str) -> bool:
    return bool(_NO_UNIT.fullmatch(cell) or (len(cell) < 40 and _UNIT.fullmatch(cell)))
