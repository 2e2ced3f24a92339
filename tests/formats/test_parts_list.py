from fractions import Fraction

import pytest

from reldsl.diagnostics import Refusal
from reldsl.formats.bom.designators import Designators
from reldsl.formats.bom.do_not_populate import looks_unfitted
from reldsl.formats.bom.parts_list import read_parts_list

FIT = Fraction(1, 10**9)


def read(text, encoding="utf-8", **options):
    return read_parts_list(text.encode(encoding), "list.csv", **options)


def fitted(parts):
    return sum(entry.count for entry in parts.entries if entry.fitted)


def remarks(parts):
    found = parts.remarks + [remark for entry in parts.entries for remark in entry.remarks]
    return [remark.row.line for remark in found]


def total_fit(parts):
    return sum(entry.rate() * entry.count for entry in parts.entries if entry.fitted) / FIT


def refusal(text, **options):
    with pytest.raises(Refusal) as caught:
        total_fit(read(text, **options))
    return caught.value


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("R1, R2;R3 R4\nR5", "R1 R2 R3 R4 R5"),
        ("C1-C3", "C1 C2 C3"),
        ("C1 – C3, C7", "C1 C2 C3 C7"),
        ("C1-3", "C1 C2 C3"),
        ("C1..C3", "C1 C2 C3"),
        ("C1~C3", "C1 C2 C3"),
        ("C1 to C3", "C1 C2 C3"),
        ("C[1-3]", "C1 C2 C3"),
        ("C1,4,5", "C1 C4 C5"),
        ("C1, 4-6, R2, 3", "C1 C4 C5 C6 R2 R3"),
        ("R08-R10", "R08 R09 R10"),
        ("U$1-U$3", "U$1 U$2 U$3"),
        ("SPI_0-SPI_2", "SPI_0 SPI_1 SPI_2"),
        ("R1_A-R3_A", "R1_A R2_A R3_A"),
        ("R1A-R1C", "R1A R1B R1C"),
        ("R 1, R 2", "R1 R2"),
        ("R1/R2 & R3", "R1 R2 R3"),
        ("R1，R2、R3,", "R1 R2 R3"),
        ("R1 (top), R2", "R1 R2"),
        ("USB-UART1", "USB-UART1"),
        ("Sign_PB-Free", "Sign_PB-Free"),
        ("X1-1, X1-2, X1-3", "X1-1 X1-2 X1-3"),
        ("BAT,COM,VOUT", "BAT COM VOUT"),
        ("VIN+, VIN-", "VIN+ VIN-"),
    ],
)
def test_designators(cell, names):
    assert Designators([cell]).read(cell) == names.split()


def test_a_name_may_hold_a_space():
    assert Designators([]).read("POWER IN, POWER OUT") == ["POWER IN", "POWER OUT"]


# Each list has five fitted parts, and nothing to remark on.
LISTS = {
    "eagle": '"Qty";"Value";"Parts";"Description";"DESCRIPTION";"VALUE";\n'
    '"3";"1k";"R1, R2, L";"a";"b";"";\n"1";"x";"U$5";"";"";"";\n"1";"y";"U$6";"";"";"";\n',
    "eagle, a part a row": "Part;Value;Device\nR1;1k;R\nR2;1k;R\nC1;1u;C\nU$1;x;y\nPOWER;z;J\n",
    "pcbnew": '"Id";"Designator";"Quantity";"Designation";\n'
    '1;"R4,R2,R1";3;"1k";;;\n2;"USB-UART1";1;"usb";;;\n3;"Logo";1;"";;;\n',
    "easyeda": "ID\tName\tDesignator\tQuantity\n1\tBC547\tQ4,Q3\t2\n2\tNE555\tU1,U2,KEY\t3\n",
    "kicad 8": '"Refs","Value","${QUANTITY}","${DNP}"\n"C1-C5","1u","5",""\n"R1","1k","1","DNP"\n',
    "listed twice": "Source:,a.sch\nComponent Count:,5\n\nIndividual Components:\n\n"
    "Item,Qty,Reference(s),Value\n,,R1,1k\n,,R2,1k\n,,R3,1k\n,,C1,1u\n,,C2,1u\n\n"
    'Collated Components:\n\nItem,Qty,Reference(s),Value\n1,3,"R1, R2, R3",1k\n2,2,"C1, C2",1u\n',
    "listed twice, other columns": "Ref,Value\nR1,1k\nR2,1k\nR3,1k\nC1,1u\nC2,1u\n"
    "Qty,Value,References\n3,1k,R1-R3\n2,1u,C1 C2\n",
    "listed twice, one header": "Ref,Qty\nR1,\nR2,\nR3,\nC1,\nC2,\n\nRef,Qty\nC1 C2,2\nR1-R3,3\n",
    "a wordy total": "Ref,Qty\nR1-R5,5\nTotal number of parts,5\n",
    "a wordy total of quantities": "Item,Qty\nFan,2\nTotal flow meter,3\nTotal of all items,5\n",
    "kibom": "Component,References,Value,Quantity Per PCB,Build Quantity\n"
    "1,R1 R2 R3,1k,3,30\n2,C1 C2,1u,2,20\n\nComponent Groups:,2\nSchematic Version:,v1\n",
    "altium": "Fitted,Comment,Designator,Quantity\nFitted,1k,R1-R5,5\nNot Fitted,0R,R6,0\n",
    "an unfitted alternative": "Fitted,Comment,Designator\nNo,2k,R1\nYes,1k,R1-R5\nNo,3k,R2\n",
    "orcad": "Revised: Monday, May 4\n\nBill Of Materials\n\nItem\tQuantity\tReference\tPart\n"
    "______________\n\n1\t4\tC1,C2,\t1u\n\t\tC3,\n\t\tC4\n2\t1\tR1\t1k\n",
    "headings and totals": "Reference:,PCB-100\n,,\nRef Des,Qty,Value\nResistors,,\nR1-R3,3,1k\n"
    "Subtotal,3,\nCapacitors,,\nC1-C2,2,1u\n,5,\n,5,Total parts\nChecked in May,,\n",
    "a header on each page": "Ref,Qty\nR1-R3,3\nRef,Qty\nC1-C2,2\n",
    "line breaks in cells": '"Reference\nDesignator","Qty\n(pcs)"\n"R1,\nR2\nR3",3\nC1-C2,2 pcs\n',
    "declared separator": "sep=|\nDESIGNATOR|VALUE\nR1,R2,R3|4,7k\nC1;C2|1u\n",
    "one column": "Designator\nR1,R2,R3\nC1\nPOWER\n",
    "quantities alone": "Part,Qty\nLM358,3\nBC547,2\nTotal,5\n",
    "a number called Ref": "Ref,Description,Qty\n1,Fan,3\n2,Pump,2\n",
    "a part with no designator": "Designator,Qty,Value\nR1-R4,4,1k\n,1,PCB\n",
    "unnumbered": 'Ref,Qty\n"R?,R?,R?",3\nR?,1\nREF**,1\n',
    "german": "Pos;Referenz;Stück;Wert;Bestückt\n1;R1-R5;5,000;4,7k;ja\n2;R6;1;0;nein\n",
    "fit means fitted": "Ref,Fit\nR1-R5,Y\nR6,N\n",
    "mount is not fitted": "Ref,Mount\nR1-R4,SMD\nR6,THT\n",
    "inch marks": '"Ref","Value"\n"J1-J3","0.1" header"\nJ4,0.1" header\nJ5,x\n',
    "spaces after commas": 'Ref, Qty\n "R1, R2", 2\nR3-R5, 3',
    "a part a row": "Part,FIT\nFan,1\nFan,1\nPump,2\nValve,3\nTank,4\n",
}


@pytest.mark.parametrize("kind", LISTS)
def test_counts(kind):
    parts = read(LISTS[kind])
    assert fitted(parts) == 5
    assert remarks(parts) == []
    assert not any(entry.doubt or entry.fault for entry in parts.entries)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings(encoding, line_end):
    parts = read("Ref\tValue\nC1, C2\t10µ\n".replace("\n", line_end), encoding)
    assert [(e.row.line, e.row.cells) for e in parts.entries] == [(2, ["C1, C2", "10µ"])]


def test_a_chinese_code_page():
    parts = read("序号,位号,数量,描述\n1,R1-R3,3,贴片电阻\n2,C1-C2,2,贴片电容\n", "gbk")
    assert fitted(parts) == 5


@pytest.mark.parametrize(
    ("text", "count", "lines"),
    [
        ('Ref,Qty\n"D1, D5",1\nR1,1\n', 3, [2]),
        ("Qty;Parts\n1;R1, R2\n", 2, [2]),
        ("Ref,Qty\nR1,0\n", 1, [2]),
        ("Ref,Qty\nR1,some\n", 1, [2]),
        ('Ref,Value\n"R1,\nR2",1k\n\nr2,2k\n', 2, [5]),
        ("Ref,Qty,Value,MPN\nR1,1,1k,a\n,,2k,b\n", 1, [3]),
        ("Ref,Value\nR1,1k\nPOWER,\n", 1, [3]),
        ("Ref,Value\nR1,1k\nChanges:\nRef,Value\nR1,2k\n", 1, [5]),
        ("Ref,FIT\nR1,2\nR2-R3,4\nR4-R8,10\n", 8, [1]),
        ("Ref,FIT\nR1,2\nC2-C3,7\nTotal,9\n", 3, [1]),
        ("Ref,FIT\nR1,2\nC2-C3,7\nTotal,16\n", 3, []),
    ],
)
def test_remarks(text, count, lines):
    parts = read(text)
    assert (fitted(parts), remarks(parts)) == (count, lines)


@pytest.mark.parametrize(
    "value", ["NC", "n.c.", "NA(10k/R0402)", "NA/R0402", "NS(1x10)", "DNP", "10k DNP", "0R/NC"]
)
def test_unfitted_values(value):
    assert looks_unfitted(value)


@pytest.mark.parametrize(
    "value", ["NC7SZ04", "100nF", "100 NF", "NPN", "650 nm", "NAND", "NSR0320"]
)
def test_fitted_values(value):
    assert not looks_unfitted(value)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Ref,Value\nR1,NC\n", True),
        ("Ref,Qty\nR1,1 (DNF)\n", True),
        ("Ref,Value\nR1 (DNP),1k\n", True),
        ("Ref,Value\nR9,1k\nNot fitted,\nR1,1k\n", True),
        ("Ref,Notes\nR1-R2,DNP R2\n", False),
        ("Ref,Value\nK1,SPST-NC\n", False),
        ("Ref,DNP rev B\nR1,yes\n", False),
        ("Ref,Is fitted\nR1,no\n", False),
        ("Ref,DNP\nR1,variant B\n", False),
        ("Ref,Populate\nR2,x\nR1,\n", False),
    ],
)
def test_doubts(text, plain):
    entry = read(text).entries[-1]
    assert entry.fitted and entry.doubt.plain is plain and not entry.remarks


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("FIT", "500"),
        ("fit", "500"),
        ("FIT Rate", "500"),
        ("FIT @ 55°C", "500"),
        ("Failure rate (FIT)", "500"),
        ("FailureRate_FIT", "500"),
        ("Unit FIT", "500"),
        ("FIT per row", "1000"),
        ("FPMH", "0,5"),
        ("λ [1/h]", "5e-7"),
        ("λp (failures/10^6 h)", "0.5"),
        ("Failure rate per million hours", ".5"),
        ("Failure rate (×10⁻⁶/h)", "0.5"),
        ("Failure rate (%/1000 h)", "0.05"),
        ("Failures per million hours", "0.5"),
        ("Failures/10^6 h", "0.5"),
        ("Failures per 10^9 hours", "500"),
        ("Failures in time", "500"),
        ("Failure In Time (FIT)", "500"),
        ("F/MH", "0.5"),
        ("FPBH", "500"),
        ("M.T.B.F. (h)", "2e6"),
        ("MTBFhours", "2e6"),
        ("FIT;Failures;F/W rev;Failures per lot", "500;3;2;1"),
        ("Failure rate", "500 FIT"),
        ("FIT", "0.5 FPMH"),
        ("MTBF (h)", "2.000.000"),
        ("MTBF hours", "2,000,000"),
        ("MTBF/h", "2 000 000"),
        ("MTBF (khrs)", "2000"),
        ("MTBF (million hours)", "2"),
        ("MTBF", "2e6 h"),
        ("FIT;Total FIT;FIT source", "500;1000;vendor"),
        ("MTBF (yr);FIT;λ (nm)", "228;500;650"),
    ],
)
def test_rate_columns(header, cell):
    assert total_fit(read(f"Ref;{header}\nU1, U2;{cell}\n")) == 1000


@pytest.mark.parametrize(
    ("text", "rule", "line"),
    [
        ("Ref,Failure rate\nR1,5\n", "unit-mismatch", 1),
        ("Ref,Rate\nR1,5\n", "unit-mismatch", 1),
        ("Ref,MTBF\nR1,5\n", "unit-mismatch", 1),
        ("Ref,FIT x1000\nR1,5\n", "unit-mismatch", 1),
        ("Ref,FIT\nR1,5 h\n", "unit-mismatch", 2),
        ("Ref,Total FIT\nR1,5\n", "ambiguous-unit", 1),
        ("Ref,Fit\nR1,1\nR2,0\n", "ambiguous-unit", 1),
        ('Ref,FIT\nR1,"1,500"\n', "syntax", 2),
        ("Ref;MTBF (h)\nR1;250.000\n", "syntax", 2),
        ("Ref,FIT\nR1,1,5\n", "syntax", 2),
        ('Ref,Value\nR1,"\nR2,"\n', "syntax", 2),
        ("Ref,Fitted (A),Fitted (B)\nR1,y,n\n", "duplicate-name", 1),
        ("Part,Qty (A),Qty (B)\nFan,1,2\n", "duplicate-name", 1),
        ("Ref,FIT\nR1,TBD\n", "syntax", 2),
        ("Ref,FIT\nR1,nan\n", "syntax", 2),
        ('Ref,Value\nR1,"1k\nR2,2k\nR3,"3k"\n', "syntax", 2),
        ("Ref,FIT\nR1,−5\n", "out-of-range", 2),
        ("Ref,MTBF (h)\nR1,0\n", "out-of-range", 2),
        ("Ref,FIT,MTBF (h)\nR1,5,1000\n", "out-of-range", 2),
        ("Ref,FIT\nR4-R1,5\n", "out-of-range", 2),
        ("Ref,FIT\nR1-R999999999,5\n", "too-large", 2),
        ("Ref,FIT\nR1,1e999999999\n", "too-large", 2),
        ("Ref,FIT\n", "unreadable-file", 1),
        ("a,b\nR1,2\n", "syntax", 1),
        ("Thing,Wieviel,FIT\nFan,2,5\n", "syntax", 1),
        ("Ref,Qty\nR1,1\nValue,Qty\n1k,1\n", "unsupported", 3),
    ],
)
def test_refusals(text, rule, line):
    found = refusal(text)
    assert (found.rule, found.span.line) == (rule, line)


def test_what_settles_an_ambiguous_number():
    assert total_fit(read("Ref;FIT\nR1;1,500\nR2;0,5\n")) == 2
    assert total_fit(read('Ref,FIT\nR1,"1,500"\nR2,0.5\n')) == Fraction("1500.5")
    assert total_fit(read("Ref,FIT\nR1,1.500\n")) == Fraction("1.5")
    assert total_fit(read("Ref;FIT\nR1;1,500\n", decimal=".")) == 1500
    assert total_fit(read("Ref;FIT\nR1;1,500\n", decimal=",")) == Fraction("1.5")
    assert refusal("Ref;FIT\nR1;1.5\n", decimal=",").rule == "syntax"


def test_renaming():
    renames = [("Where", "Designator"), ("Total FIT", "FIT per row"), ("Lite", "Fitted")]
    assert total_fit(read("Where,Total FIT,Lite\nR1-R4,8,y\nR5,1,n\n", renames=renames)) == 8
    variants = "Ref,Fitted (A),Fitted (B)\nR1,y,n\nR2-R3,n,y\n"
    assert fitted(read(variants, renames=[("Fitted (B)", "Fitted")])) == 2
    assert refusal("Ref,FIT\nR1,1\n", renames=[("Fitt", "FIT")]).rule == "unknown-name"


def test_a_quantity_that_is_not_whole_is_kept_as_a_fault():
    [entry] = read("Part,Qty\nWire,0.5\n").entries
    assert (entry.fault.rule, entry.fault.span.text) == ("out-of-range", "0.5")


@pytest.mark.parametrize(
    ("header", "cell", "fits"),
    [
        ("kFIT", "7", 7000),
        ("AFR (%)", "0.876", 1000),
        ("Annualized failure rate (%)", "0.876%", 1000),
        ("Failure rate per year", "0.876%", 1000),
        ("Failure rate (%/1000 h)", "0.1%", 1000),
        ("MTBF (h),AFR", "1e6,0.9", 1000),
        ("FIT,f/MHz,Switching f/kHz,Field failures per year", "5,16,400,2", 5),
    ],
)
def test_percentages_and_columns_that_only_look_like_rates(header, cell, fits):
    assert total_fit(read(f"Ref,{header}\nU1,{cell}")) == fits


def test_an_annual_rate_with_no_unit_gets_a_cure_in_per_cent():
    assert '"AFR (%)"' in refusal("Ref,AFR\nU1,0.87").help


def test_a_total_or_a_signature_is_no_part():
    assert total_fit(read("Ref,FIT\nU1,2\nU2,10\nOverall,12")) == 12
    assert total_fit(read("Ref,Qty,FIT,Share\nR1,1,10,25%\nR2,1,30,75%\n,2,40,100%")) == 40
    assert fitted(read("Ref,Value\nU1,MCU\nApproved by,J Smith")) == 1


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("Ref,FIT\nU1,2\nU2-U3,5\nSystem,12", [4]),
        ("Ref,FIT\nU1,2\nU2,10\nU3,12", []),
        ("Part,Qty,FIT\nFan,1,500\nPSU,1,500\nDisk,1,1000", []),
        ("Part,Qty,FIT\nFan,2,100\nPSU,3,300\nAll,5,1100", [4]),
        ("Part,Qty,FIT per row\nFan,2,100\nPSU,3,300\nAll,5,400", [4]),
        ("Ref,FIT\nU1,2\nU2,10\nBoard,13", []),
        ("Ref,Value\nR101-4,1k\nR201-04,1k", [2, 3]),
        ("Ref,Value\nX10-1,pin\nX10-2,pin\nJ3-1,pin", []),
        ("Ref,Qty\nR101-4,1", []),
    ],
)
def test_what_may_be_a_total_or_a_short_range_draws_a_remark(text, lines):
    assert remarks(read(text)) == lines
