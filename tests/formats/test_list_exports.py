"""The kinds of file, and of table, in which people keep their parts lists."""

import io
import zipfile
from fractions import Fraction

import pytest
import xlwt

from reldsl.diagnostics import Refusal
from reldsl.formats.bom.exports import check_ending
from reldsl.formats.bom.parts_list import read_parts_list
from reldsl.formats.sheets.sheet import read_sheet


def read(data, name="list.csv", **options):
    return read_parts_list(data.encode() if isinstance(data, str) else data, name, **options)


def fitted(parts):
    return sum(entry.count * entry.copies for entry in parts.entries if entry.fitted)


def remarks(parts):
    found = parts.remarks + [remark for entry in parts.entries for remark in entry.remarks]
    return [remark.row.line for remark in found]


def refusal(*arguments):
    with pytest.raises(Refusal) as caught:
        read(*arguments)
    return caught.value


def ods(*tables, styles=""):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("content.xml", f"<d>{styles}{''.join(tables)}</d>")
    return stream.getvalue()


def table(*rows, more='table:name="A"'):
    rows = [r if r.startswith("<table:table-row") else row(r) for r in rows]
    return f"<table:table {more}>{''.join(rows)}</table:table>"


def row(cells, more=""):
    return f"<table:table-row {more}>{cells}</table:table-row>"


def cell(text="", more=""):
    return f"<table:table-cell {more}><text:p>{text}</text:p></table:table-cell>"


def test_xls_keeps_percentages_errors_merges_and_hidden_sheets():
    book = xlwt.Workbook()
    sheet, hidden = book.add_sheet("Parts"), book.add_sheet("Old")
    hidden.visibility = 1
    hidden.write(0, 0, "Ref")
    sheet.write(0, 0, "Ref")
    sheet.write_merge(1, 2, 0, 0, "R1")
    sheet.write(1, 1, 0.5, xlwt.easyxf(num_format_str="0%"))
    sheet.write(1, 2, 2.0)
    sheet.row(2).set_cell_error(1, 0x17)
    stream = io.BytesIO()
    book.save(stream)
    found = read_sheet(stream.getvalue(), "a.xls", lambda cells: "Ref" in cells)
    assert [r.cells[:3] for r in found.rows[1:]] == [["R1", "50%", "2"], ["R1", "#REF!"]]
    assert found.rows[2].merged == {0}


def test_ods_gives_stored_numbers_and_lays_out_repeats():
    note = "<office:annotation><text:p>DNP</text:p></office:annotation>"
    data = ods(
        table(
            cell("Ref") + cell(more='table:number-columns-repeated="2"') + cell("FIT"),
            row(cell(), 'table:number-rows-repeated="3"'),
            cell(f"R1,<text:s/>R2{note}")
            + cell("x", 'table:number-columns-repeated="2"')
            + cell("1.1", 'office:value-type="float" office:value="1.125"')
            + cell(more='table:number-columns-repeated="16380"'),
            row(cell(), 'table:number-rows-repeated="1048000"'),
        ),
        table(cell("Ref"), cell("C1"), more='table:name="B" table:style-name="h"'),
        styles='<style:style style:name="h"><style:table-properties table:display="false"/>'
        "</style:style>",
    )
    [entry] = read(data, "a.ods").entries
    assert (entry.row.line, entry.designators, entry.doubt) == (5, ["R1", "R2"], None)
    assert entry.rate() == Fraction("1.125") / 10**9
    assert read(data, "a.ods", sheet="b").entries[0].designators == ["C1"]


def test_an_ods_of_a_billion_cells_is_refused():
    wide = cell("R1", 'table:number-columns-repeated="10000"')
    data = ods(table(row(wide, 'table:number-rows-repeated="100000"')))
    assert refusal(data, "a.ods").rule == "too-large"


KICAD = """<?xml version="1.0"?>
<export version="E"><components>
<comp ref="R1"><value>1k</value><libsource lib="D" part="R"/>
  <fields><field name="FIT">3</field></fields></comp>
<comp ref="R2"><value>1k</value><property name="dnp"/></comp>
<comp ref="C1"><value>33n</value><footprint>C_0603</footprint></comp>
</components>
<libparts><libpart lib="D" part="R"><description>Resistor</description></libpart></libparts>
</export>"""
EAGLE_SCHEMATIC = """<?xml version="1.0"?><!DOCTYPE eagle SYSTEM "eagle.dtd">
<eagle><drawing><schematic><libraries><library name="l"><devicesets>
<deviceset name="R-EU_"><devices><device name="R0603" package="R0603"/></devices></deviceset>
<deviceset name="GND"><devices><device name=""/></devices></deviceset>
</devicesets></library></libraries><parts>
<part name="R1" library="l" deviceset="R-EU_" device="R0603" value="1k"/>
<part name="GND1" library="l" deviceset="GND" device=""/>
<part name="R2" library="l" deviceset="R-EU_" device="R0603" value="2k"/>
</parts></schematic></drawing></eagle>"""
EXPORTS = {
    "a.xml": KICAD,
    "a.sch": EAGLE_SCHEMATIC,
    "a.brd": '<eagle><drawing><board><elements><element name="R1" value="1k"/>'
    '<element name="R2" populate="no"/><element name="R3"/></elements></board></drawing></eagle>',
    "eagle.txt": "Partlist\n\nPart     Value    Device     Package\n\n"
    "JP1      Aux In   PINHD-1X2  1X02\nR1                R-EU0603   R0603\n",
    "ulp.txt": "Qty Value Package Parts  Part Number\n2   1k    R0603   R1, R2 A\n",
    "a.BOM": "Item\tQuantity\tReference\tPart\n______\n\n1\t2\tC1,\t47n\n\t\tC2\t\n",
    "text.xls": "Designator\tValue\nR1-R2\t1k\n",
    "pads.csv": "Item,Qty,Reference,Part Name\n1,2,R1-2,RES0603,4K7\n",
    "cart.csv": "Mouser #,Mfr. #,Description,Order Qty.,Price\n0-A,A,Timer IC,2,$0.40\n",
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_has_two_fitted_parts(name):
    parts = read(EXPORTS[name], name)
    assert (fitted(parts), remarks(parts)) == (2, [])


def test_cells_keep_their_columns_and_rows_their_lines():
    first, _, last = read(KICAD, "a.xml").entries
    assert (first.row.line, last.row.line, first.rate() * 10**9) == (3, 6, 3)
    assert first.row.cell(first.layout.column("Description")) == "Resistor"
    rows = [entry.row.cells for entry in read(EXPORTS["eagle.txt"], "a.txt").entries]
    assert rows == [["JP1", "Aux In", "PINHD-1X2", "1X02"], ["R1", "", "R-EU0603", "R0603"]]


@pytest.mark.parametrize(
    ("name", "text", "cure"),
    [
        ("a.csv", "%PDF-1.7", "spreadsheet"),
        ("a.xls", "<html><table>", "save it as xlsx"),
        ("a.sch", "EESchema Schematic File Version 4", "Generate Bill of Materials"),
        ("a.xml", "<?xml version='1.0'?><settings/>", "CSV"),
        ("a.xml", KICAD[:150], "export the list again"),
        ("a.xml", '<!DOCTYPE e [<!ENTITY a "b">]><export/>', "export the list again"),
        ("a.txt", "Part  Value  Device\nR1    1k     R\nR2   22000000k R\n", "line its cells up"),
        ("a.csv", "Qty,Reference,Value\n2,R1,R2,1k\n", "double quotes"),
    ],
)
def test_what_cannot_be_read_gets_a_cure(name, text, cure):
    assert cure in refusal(text, name).help


def test_a_design_file_gets_the_way_to_export_it():
    with pytest.raises(Refusal) as caught:
        check_ending("board.SchDoc")
    assert "Reports > Bill of Materials" in caught.value.help


@pytest.mark.parametrize("text", ["password=hunter2\n", 'hunter2,"\nname,x\n'])
def test_text_that_is_no_list_is_not_quoted(text):
    found = refusal(text, "notes.txt")
    assert found.span is None and "hunter2" not in f"{found.message}{found.help}"


HEAD = "Ref,Qty,Value\n"
COUNTS = {
    "levels": (25, "Level,Description,Qty\n0,Top,\n1,Card,4\n2,Res,5\n2,IC,1\n1,Supply,1\n"),
    "dotted levels": (24, "Lvl,Description,Qty\n.1,Rack,2\n..2,Card,3\n...3,Res,4\n"),
    "dots alone": (8, "Level,Description,Qty\n.,Card,4\n..,Res,2\n"),
    "a column a level": (8, "Level 1,Level 2,Description,Qty\nx,,Card,4\n,x,Res,2\n"),
    "assembly and component": (9, "Assembly,Component,Qty\nT,CARD,4\nCARD,R,2\nPSU,PSU,1\n"),
    "titles like parts": (2, f"Card1\n{HEAD}R1,1,1k\nCard2,rev B\n{HEAD}R1,1,1k\n"),
    "cards grouped unlike": (
        4,
        f"Main board\n{HEAD}R1 R2,2,1k\nOption card\n{HEAD}R1,1,a\nR2,1,b\n",
    ),
    "outline": (9, "Item No.,Description,Qty\n1,Card,4\n1.1,Res,2\n2,Fan,1\n"),
    "a socket under its chip": (2, "Item,Ref,Qty\n1,U1,1\n1.1,XU1,1\n"),
    "parents": (
        15,
        "Part Number,Parent,Qty\nA,,2\nB,,1\nCARD,A,1\nCARD,B,3\nRES,CARD,3\n",
    ),
    "broken down once": (
        15,
        "Level,Part Number,Qty\n1,A,1\n2,CARD,2\n3,RES,3\n1,B,1\n2,CARD,3\n",
    ),
    "totals": (21, "Level,Description,Total Qty\n1,Card,4\n2,Res,20\n1,Fan,1\n"),
    "designators": (
        12,
        "Level,Description,Qty,Ref\n1,Card,3,A1-A3\n2,Res,2,R1 R2\n2,IC,3,U1\n"
        "1,Logic,1,A4\n2,Res,2,R1 R2\n2,IC,1,U1\n",
    ),
    "an unfitted assembly": (1, "Level,Description,Qty,DNP\n1,Card,2,x\n2,Res,5,\n1,Fan,1,\n"),
    "a level that is no depth": (3, "Level,Ref\nB,U1\nS,U2\nB,U3\n"),
    "cards": (4, f"Left\n{HEAD}R1 R2,2,1k\n\nRight\n{HEAD}R1 R2,2,1k\n"),
    "cards under one header": (2, f"{HEAD}Main board\nR1,1,1k\nDisplay board\nR1,1,1k\n"),
    "cards in a column": (2, "Board,Ref\nMain,R1\nDisplay,R1\n"),
    "pages": (2, f"Main board\n{HEAD}R1,1,1k\nMain board\nPage 2\n{HEAD}R2,1,1k\n"),
    "one board twice": (2, f"Placement:\n{HEAD}R1,1,1k\nR2,1,1k\nOrder:\n{HEAD}R1 R2,2,1k\n"),
    "marks that name parts": (1, "Ref,Qty,Assembly Info\nC1-C3,3,NF(C2 C3)\nJ1,1,DNP: J1\n"),
    "a quantity of 0": (2, f"{HEAD}R1 R2,2,1k\nR3 R4,0,1k\n"),
    "a heading over the unfitted": (1, f"{HEAD}R1,1,1k\nDo not install the following\nR2 R3\n"),
    "a name for several": (6, f"{HEAD}U1,1,MCU\nLEDs,5,red\n"),
    "names with spaces": (3, f"{HEAD}MOTOR BRAKE FAN,3,header\n"),
    "one name thrice": (3, f'{HEAD}"GND,GND,GND",3,pad\n'),
}


@pytest.mark.parametrize("kind", COUNTS)
def test_counts(kind):
    count, text = COUNTS[kind]
    parts = read(text)
    assert (fitted(parts), remarks(parts)) == (count, [])
    assert not any(entry.doubt for entry in parts.entries if entry.fitted)


@pytest.mark.parametrize(
    ("text", "count", "lines"),
    [
        ("Level,Description,Qty\n1,Card,4\n3,Res,5\n", 9, [3]),
        ("Level,Description,Qty\n1,Card,4\n2,Res,5\n#REF!,IC,1\n", 10, [4]),
        ("Description,Qty\nCard,4\n  Res,5\n  IC,1\n", 10, [3]),
        ("Level,Part Number,Qty,Ref\n1,A,1,\n2,P,1,R1\n1,B,,\n2,P,1,R1\n", 2, []),
        ("Level,Description,Qty,FIT\n1,Card,4,99\n2,Res,5,2\n", 20, [2]),
        ("Level,Description,Qty,FIT\n1,Card,4,10\n2,Res,5,2\n", 20, []),
        (f"Main board\n{HEAD}R1,1,1k\nChannel card (x4)\n{HEAD}R1,1,1k\n", 2, [4]),
        (f'{HEAD}"R1,R1",2,1k\n', 1, [2]),
    ],
)
def test_what_is_unclear_draws_a_remark(text, count, lines):
    parts = read(text)
    assert (fitted(parts), remarks(parts)) == (count, lines)


def test_an_assembly_that_holds_itself_is_refused():
    assert refusal("Part Number,Parent,Qty\nA,B,1\nB,A,1\nC,,1\n").rule == "cycle"


@pytest.mark.parametrize(
    ("text", "count", "lines"),
    [
        ("Qty,Ref,Maker,MPN\n1,R1,A,a\n,,B,b\n,,C,c\n", 1, [3, 4]),
        ("Ref,Value,MPN\nR1 R2,1k,a\nR1 R2,1k,b\n", 2, [3]),
        ("Item,Qty,Description,MPN\n1,2,Fan,a\n1,2,Fan,b\n2,1,Fan,c\n", 3, [3]),
        ("Qty,Description,Notes\n2,Fan,\n2,Other fan,Alternate\n", 2, [3]),
        ("Qty,Value,MPN\n1,AND,a\n1,OR,b\n", 2, []),
    ],
)
def test_second_sources_are_no_parts(text, count, lines):
    parts = read(text)
    assert (fitted(parts), [row.line for row in parts.second_sources]) == (count, lines)
    assert remarks(parts) == []


def test_a_short_mark_in_a_note_raises_a_doubt():
    marked, plain = read("Ref,Notes\nR1,NF\nR2,N/A\n").entries
    assert marked.doubt.plain and plain.doubt is None
