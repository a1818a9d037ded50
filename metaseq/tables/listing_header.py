"""The header of a table that lists jobs and tools, and which of its columns holds which."""

from collections.abc import Sequence
from typing import NamedTuple

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.tables.cells import Retitled, filled_down, in_file
from metaseq.tables.cutters import kind_of_cutter
from metaseq.tables.footers import may_be_footer
from metaseq.tables.marks import Roles
from metaseq.tables.matrices import mark_of
from metaseq.tables.remarks import could_matter, unclear
from metaseq.tables.spellings import spelling_key
from metaseq.tables.table import Row
from metaseq.tables.vocabulary import is_numbered, is_plural, mentions, only_mentions, roles_of, vagueness

_PLACEHOLDERS = {"-", "\u2013", "n/a", "none"}
_DESCRIPTIONS = "name description desc designation cutter type bezeichnung descricao descripcion"
_SETUPS = "setup set up clamping fixture side aufspannung spannung fixacao"
_SIZES = "diameter dia size durchmesser diametro diametre"
_BESIDE_THE_POINT = "customer client material time date due qty quantity priority note comment remark"


class Listing(NamedTuple):
    """A header with a column of jobs and some of tools, or the same for patterns and pieces.

    Attributes:
        elements: The columns that may hold the jobs, the likeliest first.
        parts: Further columns whose cells belong to a job's name.
        naming: Columns whose cells together are one tool's name, in place of `members`.
    """

    header: Row
    roles: Roles
    elements: list[int]
    members: list[int]
    amount: int | None
    naming: Sequence[int] = ()
    parts: Sequence[int] = ()

    @property
    def element(self) -> int:
        return self.elements[0]

    def cells(self, row: Row, untitled: bool) -> list[str]:
        """Return a row's cells under titles of tools, and if `untitled`, the cells without a title that follow them."""
        cells, inside = [], False
        for column, cell in enumerate(row.cells):
            inside = column in self.members or (inside and untitled and not self.header.peek(column))
            if inside and cell and cell.casefold() not in _PLACEHOLDERS:
                cells.append(cell)
        return cells


def find_listing(header: Row, roles: Roles) -> Listing | None:
    def titled(role: str) -> list[int]:
        found = [column for column, title in enumerate(header.cells) if role in roles_of(title)]
        return sorted(found, key=lambda column: vagueness(header.cells[column], role))

    members = titled(roles.member)
    elements = titled(roles.element)
    if not elements and roles.takes_names:
        elements = titled("label")
    # A title that is numbered, such as "Job 1", heads a column of a matrix.
    elements = [column for column in elements if column not in members and not is_numbered(header.cells[column])]
    if not (elements and members):
        return None
    # "Tool" and "Tool name" describe one tool, and "Tool 1" and "Tool 2" are two.
    series = [column for column in members if is_numbered(header.cells[column])]
    plainest = header.cells[members[0]]
    members = [column for column in members if column in series or header.cells[column] == plainest]
    return Listing(header, roles, elements, members, next(iter(titled("quantity")), None))


def is_title(listing: Listing, below: list[Row]) -> bool:
    """Tell whether a row that looks like a header only stands above the real header."""
    if any(cell.isdigit() for cell in listing.header.cells):
        return True
    if not below or below[0].cells == listing.header.cells:
        return False
    return bool(find_listing(below[0], listing.roles)) or below[0].cell(listing.element).casefold() in ("name", "id")


def reads_as_matrix(listing: Listing, sample: list[Row]) -> bool:
    """Tell whether titles such as "Tool 1" name tools, with marks below them, and not places in a list."""
    rows = [[row.peek(column) for column in sorted(listing.members)] for row in sample]
    cells = [cell for row in rows for cell in row]
    if len(listing.members) < 2 or None in map(mark_of, cells):
        return False
    filled = [[cell for cell in row if cell and cell != "0"] for row in rows]
    if not any(cell.isdigit() and cell not in ("0", "1") for cell in cells) or any(
        len(set(row)) < len(row) for row in filled
    ):
        return True
    if any(own != row[: len(own)] or "0" in row for own, row in zip(filled, rows)):
        raise InputError("are the numbers in the cells labels or counts? Give --layout list or --layout matrix")
    note("The numbers in the cells were read as labels. If they are counts, give --layout matrix.")
    return False


def settled(listing: Listing, rows: Sequence[Row]) -> Listing:
    """Return the listing with the columns that its rows bear out. If the rows leave a doubt, refuse the listing."""
    rows = [row for row in rows if listing.cells(row, untitled=False) and not may_be_footer(row)]
    titles = listing.header.cells
    if len(listing.elements) > 1 and all(isinstance(titles[at], Retitled) for at in listing.elements):
        first, *parts = sorted(listing.elements)
        listing = listing._replace(elements=[first], parts=parts)
    elif listing.roles.element in roles_of(titles[listing.element]):
        _require_finest(listing, rows)
    else:
        _require_names_are_elements(listing, rows)
    return _with_true_members(listing, rows) if len(listing.members) == 1 else listing


def _filled_down(rows: Sequence[Row], *columns: int) -> list[str]:
    return list(map(" ".join, zip(*(filled_down(row.peek(column) for row in rows) for column in columns))))


def decides(keys: Sequence[str], values: Sequence[str]) -> bool:
    """Tell whether equal keys always have equal values."""
    return len(set(zip(keys, values))) == len(set(keys))


def _require_finest(listing: Listing, rows: Sequence[Row]) -> None:
    """Of two columns such as "Part" and "Program", either may name what is done in one go."""
    titles, role = listing.header.cells, listing.roles.element
    for rival in listing.elements[1:]:
        is_plainer = mentions(titles[listing.element], role) and not mentions(titles[rival], role)
        if not (is_plainer or decides(_filled_down(rows, listing.element), _filled_down(rows, rival))):
            raise unclear(role, titles[listing.element], titles[rival])
    for at, title in enumerate(titles):
        if only_mentions(title, _SETUPS) and not decides(_filled_down(rows, listing.element), _filled_down(rows, at)):
            advice = f"If so, give --columns '{role}={in_file(titles[listing.element])},{role}={title}'"
            raise could_matter(title, f"may divide a {role} into several", advice)


def _require_names_are_elements(listing: Listing, rows: Sequence[Row]) -> None:
    """A column that is only titled "name" or "description" may describe the tools."""
    titles, column, (role, member, _) = listing.header.cells, listing.element, listing.roles
    names = [row.peek(column) for row in rows]
    has_lists = len(listing.members) > 1 or is_plural(titles[listing.members[0]])
    if has_lists and len(set(names)) == len(names) and all(names):
        return
    for rival in range(min(listing.members)):
        is_candidate = rival != column and titles[rival] and not mentions(titles[rival], _BESIDE_THE_POINT)
        is_counter = len({row.peek(rival) for row in rows}) == len(rows)
        if is_candidate and not is_counter and not decides(_filled_down(rows, column), _filled_down(rows, rival)):
            raise unclear(role, titles[rival], titles[column])
    if column > min(listing.members):
        raise InputError(
            f"no column is titled {role}, and {titles[column]!r} may describe {member}s; give --columns {role}=TITLE"
        )


def _is_size(title: str) -> bool:
    return mentions(title, _SIZES) or title.startswith(("\u00d8", "\u00f8", "\u2300"))


def _may_describe(title: str, cells: Sequence[str], member: str) -> bool:
    if mentions(title, _DESCRIPTIONS) or _is_size(title) or member in roles_of(title):
        return True
    is_remark = "aside" in roles_of(title) and not isinstance(title, Retitled)
    return is_remark and all(kind_of_cutter(cell) and any(map(str.isdigit, cell)) for cell in cells)


def _with_true_members(listing: Listing, rows: Sequence[Row]) -> Listing:
    """Programs often number their tools from 1 each, so that only a name says which cutter is meant."""
    titles, column, member = listing.header.cells, listing.members[0], listing.roles.member
    jobs, numbers = (
        _filled_down(rows, listing.element, *listing.parts),
        [spelling_key(row.peek(column)) for row in rows],
    )
    if isinstance(titles[column], Retitled) or len(set(jobs)) == len(jobs):
        return listing
    uses = [f"{job}\n{number}" for job, number in zip(jobs, numbers)]
    describing, clashing = [], []
    for other, title in enumerate(titles):
        if other not in (column, *listing.elements) and _may_describe(title, [row.peek(other) for row in rows], member):
            texts = [spelling_key(row.peek(other)) for row in rows]
            filled = [index for index, text in enumerate(texts) if text]
            known, said = ([values[index] for index in filled] for values in (numbers, texts))
            if not filled or decides(jobs, texts):
                continue
            if decides([uses[index] for index in filled], said):
                describing.append(other)
                if not decides(known, said):
                    clashing.append(other)
            elif _is_size(title):
                raise could_matter(title, f"gives one {member} several sizes", "Give each a name of its own")
    if not clashing:
        return listing
    names = [" ".join(filter(None, (spelling_key(row.peek(other)) for other in describing))) for row in rows]
    is_specific = all(any(map(str.isdigit, name)) for name in names)
    is_distinct = decides([f"{job}\n{name}" for job, name in zip(jobs, names)], numbers)
    if not (is_specific and is_distinct and not decides(names, numbers)):
        error = unclear(member, titles[clashing[0]], titles[column])
        raise InputError(f"one {in_file(titles[column])!r} stands for different things, so {error}")
    note(f"The {member}s are numbered anew for each {listing.roles.element}, so they are told apart by their names.")
    return listing._replace(naming=describing)
