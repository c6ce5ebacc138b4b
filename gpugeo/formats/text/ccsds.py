"""Reading the segments of CCSDS navigation messages, in keyword-value notation (KVN) or XML."""

from collections.abc import Iterator

from gpugeo.formats.text.ccsds_block import Block
from gpugeo.formats.text.ccsds_xml import xml_blocks
from gpugeo.formats.text.satellites import catalogue_number, choose_satellite
from gpugeo.text_file import TextFile, is_content, quoted


def read_blocks(file: TextFile, kind: str) -> list[Block]:
    """The segments of all messages of a kind (OEM, OMM or AEM) in a file; at least one."""
    blocks = (xml_blocks if file.top.lstrip().startswith("<") else _kvn_blocks)(file, kind)
    if not blocks:
        raise file.error(f"the {kind} has no segment")
    return blocks


def blocks_of_satellite(blocks: list[Block], satellite: str | int | None, *, check_single: bool = True) -> list[Block]:
    """The segments of one object. Without `check_single`, a file's only object is taken whatever its name."""
    keys = [catalogue_number(block.word("OBJECT_ID", "") or block.word("OBJECT_NAME", "")) for block in blocks]
    names: dict[str, set[str]] = {key: set() for key in keys}
    for key, block in zip(keys, blocks, strict=True):
        names[key] |= {block.word("OBJECT_NAME", "")} - {""}
    chosen = choose_satellite(blocks[0].file, names, satellite if check_single or len(names) > 1 else None)
    return [block for key, block in zip(keys, blocks, strict=True) if key == chosen]


def _content(file: TextFile) -> Iterator[tuple[int, str]]:
    for first, lines in file.line_groups():
        for number, line in enumerate(map(str.strip, lines), first):
            if line and (line[0] != "#" or is_content(line)):
                yield number, line


def _kvn_blocks(file: TextFile, kind: str) -> list[Block]:
    blocks: list[Block] = []
    version, section, opened = "", "header", 0
    for number, line in _content(file):
        if section in ("body", "DATA") and line[0].isdigit():
            blocks[-1].lines.append(number)
            blocks[-1].rows.append(line)
            continue
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        name, _, edge = key.rpartition("_")
        if key.startswith("COMMENT") or (not version and not key.startswith("CCSDS_")):
            continue
        if key == f"CCSDS_{kind}_VERS" and section in ("header", "body", "keys"):
            version, section = value or "?", "keys" if kind == "OMM" else "header"
            blocks += [Block(file, number, version)] * (kind == "OMM")
        elif section == "keys":
            if equals:
                blocks[-1].set(key, value, number)
            elif name not in ("META", "COVARIANCE"):
                raise file.error(f"expected KEYWORD = value, not {quoted(line)}", number)
        elif (key == "META_START" and section == "header") or (
            edge == "START" and name in ("META", "DATA", "COVARIANCE") and section == "body"
        ):
            section, opened = name, number
            blocks += [Block(file, number, version)] * (name == "META")
        elif key == f"{section}_STOP":
            section = "body"
        elif section == "META" and equals:
            blocks[-1].set(key, value, number)
        elif not (section == "header" and equals) and (section != "COVARIANCE" or key == "META_START"):
            raise file.error(
                f"{quoted(line)} does not belong here" + f"; is {section}_STOP missing?" * section.isupper(), number
            )
    if section.isupper():
        raise file.error(f"{section}_START has no {section}_STOP: the file is cut short", opened)
    return blocks
