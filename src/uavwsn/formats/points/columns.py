"""Choosing which of a table's columns holds what, and reading its numbers."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from uavwsn.errors import InputError
from uavwsn.formats.coordinates import MGRS, UTM, decimal_mark, parse_number
from uavwsn.formats.points.antenna_headers import ANTENNA_ROLES
from uavwsn.formats.points.headers import (
    NAMES,
    fit,
    has_unit,
    is_alias,
    is_folder,
    is_height,
    is_of_a_group,
    is_of_another,
    same_name,
    source_of,
    unit_of,
    words_of,
)
from uavwsn.formats.points.table import Cell, Row, Table, cell_at
from uavwsn.wording import closest, quoted, some

# Local coordinates beyond this are eastings and northings.
MAX_LOCAL_M = 100_000

_APART_M = 30
_EMPTY = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil"}
_UNIT = re.compile(r"(?<=[0-9]) ?(m|km|cm|ft|B|bytes|[kKMG]i?B)$")
_PAIR = re.compile(r"[0-9][.,°][0-9 ].*[0-9]")
_UNMISTAKABLE = re.compile(
    rf"^({MGRS.pattern}|{UTM.pattern}|(SRID=\d+;)?POINT ?Z? ?\(.*)$", re.IGNORECASE
)
_HIGHEST_MAST_M = 30
_NUMBER_ROLES = {"lat", "lon", "x", "y", "elevation", "range", *ANTENNA_ROLES}
_NAME_THEM = (
    "name them with --lat-column and --lon-column, or --x-column and --y-column (field.columns)"
)


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _EMPTY


class ColumnMap:
    """The index of the column for each role: lat, lon, x, y, position, id, range and so on."""

    def __init__(self, table: Table, named: dict[str, str], optional: tuple[str, ...]) -> None:
        self.table = table
        unwanted = {role for role in (*optional, "crs") if named.get(role, "").lower() == "none"}
        self.index = {r: self._named(r, name) for r, name in named.items() if r not in unwanted}
        if "height" in self.index and self.index["height"] == self.index.get("elevation"):
            raise InputError(
                f"{table.path}: {quoted(self.header('height'))} is named both as the ground's "
                "elevation and as the height above it: keep one of --elevation-column and "
                "--height-column (field.columns)"
            )
        if table.from_geometry and not {"lat", "lon", "x", "y"} & set(named):
            self.index |= {"x": 0, "y": 1}
        else:
            self._find_position()
            self._refuse_long_rows()
        for role in optional:
            if role not in self.index and role not in unwanted:
                self._find_optional(role)
        if "crs" not in unwanted and not table.crs:
            self._find_system()
        if "id" not in self.index:
            self._find_id()
        self._decimal = self._decimal_mark()

    def cell(self, row: Row, role: str) -> Cell:
        return cell_at(row, self.index[role]) if role in self.index else ""

    def header(self, role: str) -> str:
        return self.table.headers[self.index[role]] or f"column {self.index[role] + 1}"

    def number(self, cell: Cell, role: str, convert: bool = True) -> float:
        """In metres or bytes, from the unit in the cell or else in the header."""
        unit = _UNIT.search(cell) if isinstance(cell, str) else None
        if isinstance(cell, str):
            cell = parse_number(cell[: unit.start()] if unit else cell, self._decimal)
        return cell * unit_of(unit[1] if unit else self.header(role), role) if convert else cell

    def alias_indices(self) -> list[int]:
        """The other columns that name each point. Many may have a folder of the same name."""
        return [
            index
            for index, header in enumerate(self.table.headers)
            if index not in self.index.values()
            and (is_folder(header) or (is_alias(header) and self._tells_apart(index)))
        ]

    def other_sources(self) -> Iterator[dict[str, int]]:
        """Further pairs of columns for the same latitude and longitude."""
        if not {"lat", "lon"} <= self.index.keys() or "lat_hemisphere" in self.index:
            return
        for lat in self._candidates("lat"):
            lons = self._of_the_source(self._candidates("lon"), lat)
            if lons and self._can_stand_in(lat):
                yield {"lat": lat, "lon": lons[0]}

    def _can_stand_in(self, lat: int) -> bool:
        header = self.table.headers[lat]
        if is_of_another(header) or fit(header, "lat") != fit(self.header("lat"), "lat"):
            return False
        # As locations.user.latitude and locations.frm-payload.latitude, of The Things Stack.
        parent = header.split(".")[:-2]
        is_sibling = bool(parent) and parent == self.header("lat").split(".")[:-2]
        return is_sibling or not self._disagree(lat, self.index["lat"])

    def _tells_apart(self, index: int) -> bool:
        values = self._values(index)
        return len(set(values)) > len(values) / 2

    def _values(self, index: int) -> list[Cell]:
        return [cell for row in self.table.rows if not is_empty(cell := cell_at(row, index))]

    def _named(self, role: str, name: str) -> int:
        headers = self.table.headers
        found = [index for index, header in enumerate(headers) if same_name(header, name)]
        if found:
            return found[-1] if self.table.from_geometry else found[0]
        if name.isdecimal() and 1 <= int(name[:9]) <= len(headers):
            return int(name) - 1
        meant = closest(name, headers)
        remedy = f"did you mean {quoted(meant)}?" if meant else f"it has {self._listed()}"
        raise InputError(f"{self.table.path} has no column {quoted(name)} for {role}: {remedy}")

    def _listed(self) -> str:
        return some(map(quoted, filter(None, self.table.headers)), 12) or "no header row"

    def _candidates(self, role: str) -> list[int]:
        """Unused columns whose header fits, the best first."""
        headers = self.table.headers
        first = 2 if self.table.from_geometry else 0
        free = [i for i in range(first, len(headers)) if i not in self.index.values()]
        fitting = [i for i in free if fit(headers[i], role)]
        return sorted(fitting, key=lambda index: -fit(headers[index], role))

    def _find_position(self) -> None:
        pairs = [("lat", "lon"), ("x", "y")]
        if {"x", "y"} & set(self.index):
            pairs.reverse()
        options = []
        for pair in pairs:
            if (found := self._pair(pair)) is not None:
                options.append(found)
                if not found or self._fitness(found) == (True, True):
                    break
        else:
            options += [{"position": index} for index in self._pair_columns()]
        if options:
            # One that the user has named is never passed over.
            is_named = self.index.keys() & {"lat", "lon", "x", "y"}
            self.index |= options[0] if is_named else max(options, key=self._fitness)
            if not is_named and "lat" in self.index and (grid := self._finer_grid()):
                self.index = {r: i for r, i in self.index.items() if r not in ("lat", "lon")} | grid
            self._find_hemispheres()
            return
        if not any(self.table.headers):
            raise InputError(
                f"{self.table.path} has no header row: add one such as id,lat,lon, or number the "
                "columns, as in --id-column 1 --lat-column 2 --lon-column 3"
            )
        raise InputError(
            f"{self.table.path} has no position columns among {self._listed()}: {_NAME_THEM}"
        )

    def _fitness(self, indices: dict[str, int]) -> tuple[bool, bool]:
        """Whether columns have anything in them, and whether that tells the rows apart."""
        values = [self._values(index) for index in indices.values()]
        return all(values), any(len(set(v)) > 1 for v in values) or len(self.table.rows) == 1

    def _pair(self, roles: tuple[str, str]) -> dict[str, int] | None:
        """The columns for those of the two roles that have none yet, if each has one."""
        pair = {role: self.index[role] for role in roles if role in self.index}
        for role in roles:
            if role not in pair:
                index = self._best(role, beside=next(iter(pair.values()), None))
                if index is None or index in pair.values():
                    return None
                pair[role] = index
        return {role: index for role, index in pair.items() if role not in self.index}

    def _finer_grid(self) -> dict[str, int] | None:
        """Map coordinates by which rows with one latitude and longitude lie far apart."""
        try:
            grid = self._pair(("x", "y")) or {}
        except InputError:
            return None
        firsts: dict[tuple[Cell, Cell], complex] = {}
        for row in self.table.rows if grid else ():
            place = self.cell(row, "lat"), self.cell(row, "lon")
            with suppress(ValueError):
                at = complex(*(parse_number(str(cell_at(row, i))) for i in grid.values()))
                has_both = abs(at) > MAX_LOCAL_M and not any(map(is_empty, place))
                if has_both and abs(at - firsts.setdefault(place, at)) > _APART_M:
                    return grid
        return None

    def _pair_columns(self) -> list[int]:
        """Those with a whole position in each cell."""

        def has(pattern: re.Pattern[str], index: int) -> bool:
            return any(pattern.search(str(cell_at(row, index))) for row in self.table.rows[:50])

        named = [
            i
            for i in self._candidates("position")
            if has(_PAIR, i) and not is_of_another(self.table.headers[i])
        ]
        every = range(len(self.table.headers))
        return named + [index for index in every if has(_UNMISTAKABLE, index)]

    def _find_system(self) -> None:
        for role in ("crs", "datum", "zone", "zone_half"):
            for index in [] if role in self.index else self._candidates(role)[:1]:
                self.index[role] = index

    def _best(self, role: str, beside: int | None) -> int | None:
        """`beside` is the column of the position's other half, if that is known."""
        headers, candidates = self.table.headers, self._candidates(role)
        own = [index for index in candidates if not is_of_another(headers[index])]
        candidates = own or [
            i for i in candidates if len(set(self._values(i))) > max(len(self.table.rows) / 2, 1)
        ]
        filled = [index for index in candidates if self._values(index)] or candidates[:1]
        if not filled:
            return None
        words = {word for index in filled for word in words_of(headers[index])}
        if words & {"min", "minutes"} and {"deg", "degrees"} & set(words_of(headers[filled[0]])):
            raise InputError(
                f"{self.table.path} has degrees and minutes in separate columns: "
                "join them in one, such as 37 48 30.5 S"
            )
        best, *rivals = self._of_the_source(filled, beside) or filled
        for rival in rivals:
            as_good = fit(headers[rival], role) == fit(headers[best], role)
            if as_good and self._disagree(rival, best):
                raise InputError(
                    f"{self.table.path} has both {quoted(headers[best])} (column {best + 1}) and "
                    f"{quoted(headers[rival])} (column {rival + 1}): choose with --{role}-column "
                    f"(field.columns.{role})"
                )
        return best

    def _of_the_source(self, indices: list[int], other: int | None) -> list[int]:
        """Those named like the other column, as gps_lon is like gps_lat."""
        if other is None:
            return []
        headers = self.table.headers
        return [i for i in indices if source_of(headers[i]) == source_of(headers[other])]

    def _disagree(self, first: int, second: int) -> bool:
        pairs = ((cell_at(row, first), cell_at(row, second)) for row in self.table.rows)
        return any(a != b and not is_empty(a) and not is_empty(b) for a, b in pairs)

    def _find_hemispheres(self) -> None:
        """Find the columns of N or S, and E or W, that some loggers write."""
        beside: dict[str, int] = {}
        for axis, letters in (("lat", {"N", "S"}), ("lon", {"E", "W"})):
            if axis in self.index:
                role, after = f"{axis}_hemisphere", self.index[axis] + 1
                for index in [*self._candidates(role), after]:
                    values = {str(value).upper() for value in self._values(index)}
                    if values and values <= letters:
                        is_named = index in self._candidates(role) or self._is_hemisphere(index)
                        (self.index if is_named else beside).setdefault(role, index)
        # One such column alone is as likely a slope's aspect or the wind.
        if len(beside.keys() | self.index.keys() & {"lat_hemisphere", "lon_hemisphere"}) == 2:
            self.index = beside | self.index

    def _is_hemisphere(self, index: int) -> bool:
        name = "".join(words_of([*self.table.headers, ""][min(index, len(self.table.headers))]))
        return not name or "hem" in name or name.startswith(("lat", "lon"))

    def _refuse_long_rows(self) -> None:
        """Refuse rows with more cells than headers, since their columns have slipped."""
        width = len(self.table.headers)
        long = [number for number, cells in self.table.rows if len(cells) > width]
        roles = [role for role in ("lat", "lon", "x", "y") if role in self.index]

        def has_slipped(row: Row) -> bool:
            split_number = self.table.delimiter == "," and str(row[1][width]).isdecimal()
            positions = (str(self.cell(row, role)) for role in roles)
            return split_number or not all(re.search("[0-9][.,°]", text) for text in positions)

        if slipped := [
            row[0] for row in self.table.rows if len(row[1]) > width and has_slipped(row)
        ]:
            raise self.table.error(
                slipped,
                f"more cells than the header's {width}: put quotes round text and numbers that "
                "hold the separator, or use decimal points",
            )
        if long:
            self.table.warnings.append(
                str(self.table.error(long, "cells beyond the header were left out"))
            )

    def _find_optional(self, role: str) -> None:
        for index in self._candidates(role):
            if self._can_hold(role, index):
                self.index[role] = index
                return

    def _can_hold(self, role: str, index: int) -> bool:
        values = self._values(index)
        header = self.table.headers[index]
        if _is_surely_meant(header, role):
            return bool(values)
        if role == "elevation" and self._is_of_masts(index):
            return False
        # A list of masts begins with their names or numbers.
        if role == "mast" and index == 0:
            return False
        if role == "address":
            usable = sum(isinstance(v, str) and " " not in v and not v.isdigit() for v in values)
        else:
            usable = sum(_is_amount(value, header) for value in values)
        return usable > len(values) / 2

    def _is_of_masts(self, index: int) -> bool:
        """Whether a column called just Height is too low to be trusted as the ground's."""
        header, is_third = self.table.headers[index], self.table.from_geometry and index == 2
        if is_third or not is_height(words_of(header)) or fit(header, "elevation") < 2:
            return False
        amounts = (re.match(r"\d+", str(value)) for value in self._values(index))
        return all(amount and int(amount[0][:9]) <= _HIGHEST_MAST_M for amount in amounts)

    def _find_id(self) -> None:
        headers = self.table.headers

        def merit(index: int) -> tuple[bool, bool, bool, int, int]:
            values, names = self._values(index), NAMES["id"]
            name = "".join(words_of(headers[index]))
            distinct = len(set(values)) > len(self.table.rows) / 2
            place = names.index(name) if name in names else len(names)
            is_id = name.endswith("id") and name not in ("fid", "objectid", "gmlid")
            return distinct, not self._names_groups(index), is_id, fit(headers[index], "id"), -place

        candidates = [index for index in self._candidates("id") if self._values(index)]
        if candidates:
            self.index["id"] = max(candidates, key=merit)
        elif not self.table.from_geometry and 0 not in self.index.values():
            values = self._values(0)
            plain = all(not re.fullmatch(r"-?[0-9]+[.,][0-9]+", str(value)) for value in values)
            if plain and len(set(values)) > len(self.table.rows) / 2:
                self.index["id"] = 0
        found = self.index.get("id")
        if found is None or self._names_groups(found) or not self._tells_apart(found):
            # Such as a DevEUI, which is a poor name but better than none.
            others = (i for i in self.alias_indices() if not is_folder(headers[i]))
            if (other := next(others, None)) is not None:
                self.index["id"] = other

    def _names_groups(self, index: int) -> bool:
        """Whether it holds what sensors belong to, such as their application."""
        values = self._values(index)
        is_one_each = len(set(values)) == len(values) > 1
        return is_of_a_group(self.table.headers[index]) and not is_one_each

    def _decimal_mark(self) -> str | None:
        """The mark that the file's own numbers prove, which settles those like 1,234."""
        marks: Counter[str | None] = Counter()
        for role in self.index.keys() & _NUMBER_ROLES:
            cells = (self.cell(row, role) for row in self.table.rows[:1000])
            marks.update(decimal_mark(cell) for cell in cells if isinstance(cell, str))
        proven = [mark for mark in marks if mark]
        if not proven and self.table.delimiter == ";":
            return "," if self._any_comma() else "."
        return proven[0] if len(proven) == 1 else None

    def _any_comma(self) -> bool:
        roles = self.index.keys() & {"lat", "lon", "x", "y"}
        return any("," in str(self.cell(row, role)) for row in self.table.rows for role in roles)


def _is_surely_meant(header: str, role: str) -> bool:
    """Whether a header leaves no doubt of its column, so that a bad cell is an error."""
    if role in ANTENNA_ROLES:
        return words_of(header) != ("mast",)
    if role in ("sensors", "kind", "windows", "wake_address"):
        return True
    return role in ("range", "data") and has_unit(header, role)


def _is_amount(cell: Cell, header: str) -> bool:
    # In much of Europe a column called `data` holds dates.
    if words_of(header) == ("data",) and re.fullmatch(r"(19|20)[0-9]{6}|.*\..*\..*", str(cell)):
        return False
    try:
        parse_number(_UNIT.sub("", str(cell)))
    except ValueError:
        return False
    return True
