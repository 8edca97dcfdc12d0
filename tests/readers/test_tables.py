"""The table formats: their traps, and what is refused."""

import json

import numpy as np
import pandas as pd
import pytest

from sifa_cli.readers import problems
from sifa_cli.readers.genome import place_in_id
from tests.readers.inputs import (
    HEADER,
    PATIENT,
    imported,
    native_rows,
    reads_of,
    refusal,
    save,
    write_pairtree,
    write_rdata,
    write_wide,
)

MAF = (
    "Hugo_Symbol Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 Tumor_Sample_Barcode"
)


@pytest.fixture
def table(tmp_path):
    """Saves lines whose cells are parted by spaces; _ is an empty cell."""

    def write(*lines, name="in.tsv"):
        rows = [["" if cell == "_" else cell for cell in line.split()] for line in lines]
        return save(tmp_path / name, rows)

    return write


@pytest.fixture
def native(table):
    return lambda *lines: table(" ".join(HEADER), *lines)


def test_loci_are_sorted_and_chr_is_dropped(native):
    result = imported(
        native(
            "c chrX 1 A 1 1", "b chr10 5 A 2 2", "a 2 900 A 3 3", "d Chr2 80 A 4 4", "b 10 5 B 5 5"
        )
    )
    assert list(result.reads) == [("2", 80), ("2", 900), ("10", 5), ("X", 1)]
    assert result.reads["10", 5] == ((2, 2), (5, 5))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b 1 9 A -3 2", "ref_counts '-3' is negative"),
        ("b 1 9 A 3 2.5", "alt_counts '2.5' is not a whole number"),
        ("b 1 9 A many 2", "ref_counts 'many' is not a number"),
        ("b 1 9 A inf 2", "'inf' is not a number"),
        ("b 1 9 A 1.000 2", "thousands separator"),
        ("b 1 9 A 1,204 2", "thousands separator"),
        ("b 1 9 A 10000001 2", "over the limit of 10,000,000 reads"),
        ("b 1 9 A NA 2", "only one of ref_counts and alt_counts"),
        ("Total 1 9 A 3 2", "a row of totals"),
        ("b 1 3.631 A 3 2", "thousands separator"),
        ("b 1 0 A 3 2", "count from 1"),
        ("b 1 1.23E+08 A 3 2", "rounded by a spreadsheet"),
        ("b #N/A 9 A 3 2", "not the name of a chromosome"),
        ("b NA NA A 3 2", "the chromosome or the position is missing"),
        ("b 1 9 _ 3 2", "sample_id '' is empty"),
        ("=1+1 1 9 A 3 2", "formula"),
        ("b 1 9 @A 3 2", "formula"),
        ("b 1 9 A\x1b[0m 3 2", "control character"),
        ("b 1 9 A 3", "the header has 6 cells, but this row 5"),
        ("b 1 9 A 3 2 8", "the header has 6 cells, but this row 7"),
        (
            "a 1 5 A 7 2",
            "conflicting duplicate: a in A has 7 and 2 reads here but 7 and 1 in line 2",
        ),
        ("a 1 6 B 7 1", "a has pos 6 here but 5 in line 2"),
        ('"b 1 9 A 3 2', "quotation mark"),
    ],
)
def test_a_bad_row_is_named(native, row, cause):
    message = refusal(native("a 1 5 A 7 1", row))
    assert "in.tsv, line 3: " in message
    assert cause in message


@pytest.mark.parametrize("pos", ["51,593,000", "51.593.000", "5.1593e+07", "51593000.0"])
def test_ways_to_write_a_position(native, pos):
    assert list(imported(native(f"a 1 {pos} A 7 1")).reads) == [("1", 51_593_000)]


def test_a_common_problem_does_not_hide_a_rare_one(native):
    rows = [f"m{number} 1 {number} A -1 1" for number in range(1, 51)]
    message = refusal(native(*rows, "a 1 5 A 7 1", "a 1 5 A 8 1", "b 1 x A 1 1"))
    for part in ("52 problems", "line 2: ref", "line 53: conflicting", "line 54: pos", "40 more"):
        assert part in message


@pytest.mark.parametrize("column", HEADER[1:])
def test_a_missing_column_is_named(tmp_path, column):
    at = HEADER.index(column)
    rows = [row[:at] + row[at + 1 :] for row in native_rows()]
    assert f"has no column {column}." in refusal(save(tmp_path / "in.tsv", rows))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\ufeff\n \n", "is empty"),
        ([HEADER], "a header but no rows"),
        ("Dear colleague,\nhere are the files.\n", "no format that sifa reads"),
        ([[*HEADER, "POS"], ["a", 1, 5, "A", 1, 1, 6]], "two columns are called pos"),
        (native_rows()[::-1], "line 1: data stands above the header"),
    ],
)
def test_a_file_without_a_table(tmp_path, content, cause):
    assert cause in refusal(save(tmp_path / "in.tsv", content))


def test_missing_cells_are_kept_and_counted(native):
    result = imported(
        native("a 1 1 A 5 1", "a 1 1 B 0 0", "b 1 2 A NA NA", "b 1 2 B 6 0", "c 1 3 B 7 2")
    )
    assert result.counts.observed.tolist() == [[True, False], [False, True], [False, True]]
    assert result.found["missing_cells"] == 3
    assert "a\t1\t1\tB\tNA\tNA\n" in result.text
    assert "sifa count" in result.notes


def test_what_is_left_out_is_counted(native):
    places = ["1", "chrY", "chrM", "MT", "chrUn_gl000220", "GL000192.1", "chr1_KI270706v1_random"]
    rows = [f"m{number} {chrom} 5 A 5 1" for number, chrom in enumerate(places)]
    result = imported(native(*rows, rows[0], "z 2 5 A 0 0"))
    assert list(result.reads) == [("1", 5), ("Y", 5)]
    assert result.found["left_out"] == {
        "loci on mitochondrial DNA": 2,
        "loci on unplaced contigs": 3,
        "rows that repeat another": 1,
        "loci with no reads in any tumour sample": 1,
    }


@pytest.mark.parametrize(
    ("given", "read"), [("23 24", "X Y"), ("23 X", "23 X"), ("23 38", "23 38"), ("01 2.0", "1 2")]
)
def test_numbered_chromosomes(native, given, read):
    result = imported(native(*(f"m{chrom} {chrom} 5 A 5 1" for chrom in given.split())))
    assert list(result.counts.loci["chrom"]) == read.split()


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("CRUK0001:1:1564541:C", ("1", 1564541, None, None)),
        ("12:3:1564541:C", ("3", 1564541, None, None)),
        ("1_216888555", ("1", 216888555, None, None)),
        ("chr1:123:A>T", ("1", 123, "A", "T")),
        ("4.4611865.A.G", ("4", 4611865, "A", "G")),
        ("chrX:g.5500C>T", ("X", 5500, "C", "T")),
        ("TP53_17_7577120", ("17", 7577120, None, None)),
        ("chrM-310-T-TC", ("MT", 310, "T", "TC")),
        ("GL000220.1:5000", ("GL000220.1", 5000, None, None)),
        ("s12", None),
        ("rs123_4567", None),
    ],
)
def test_positions_inside_ids(name, place):
    assert place_in_id(name) == place


@pytest.mark.parametrize("ids", [("z", "a"), ("mut_2_1", "mut_1_2"), ("chr2:5000", "KRAS")])
def test_without_positions_the_file_order_stays(table, tmp_path, ids):
    result = imported(
        table("mutation_id sample_id ref_counts alt_counts", *(f"{i} A 5 1" for i in ids))
    )
    assert result.text.splitlines()[1:] == [f"{name}\tNA\tNA\tA\t5\t1" for name in ids]
    assert "no positions" in result.notes
    assert imported(save(tmp_path / "again.tsv", result.text)).text == result.text


def test_samples_are_chosen_and_ordered(tmp_path):
    for path in (save(tmp_path / "long.tsv", native_rows()), *write_wide(tmp_path, PATIENT)):
        assert imported(path, samples="right,left").reads["2", 5000] == ((25, 0), (30, 10))
        assert imported(path, samples="right").counts.samples == ("right",)
        assert "samples are left, right" in refusal(path, samples="rihgt")


@pytest.mark.parametrize(
    ("name", "alt", "is_normal"),
    [("P1_Normal", 0, True), ("blood", 0, True), ("blood", 9, False), ("N1", 9, False)],
)
def test_a_normal_is_known_by_its_name_and_its_reads(native, name, alt, is_normal):
    result = imported(native("a 1 5 T 20 10", f"a 1 5 {name} 40 {alt}"))
    assert result.found["normal"] == (name if is_normal else None)
    assert result.counts.samples == (("T",) if is_normal else ("T", name))
    assert ("normal_depth" in result.text) == is_normal


def test_an_unmutated_sample_is_pointed_out(native):
    path = native("a 1 5 A 20 10", "a 1 5 B 40 0")
    assert "--normal" in imported(path).notes
    assert imported(path, normal="B").counts.normal_depth.tolist() == [40]
    assert "never fitted" in refusal(path, normal="B", samples="A,B")
    assert "samples are A, B" in refusal(path, normal="C")


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("MAX_SAMPLES", 29, "30 samples"),
        ("MAX_LOCI", 29, "30 loci are"),
        ("MAX_CELLS", 899, "900 loci times samples"),
    ],
)
def test_limits_apply_to_a_sparse_table(native, monkeypatch, limit, value, cause):
    path = native(*(f"m{number} 1 {number} S{number} 5 1" for number in range(1, 31)))
    monkeypatch.setattr(problems, limit, value)
    assert cause in refusal(path)
    monkeypatch.setattr(problems, limit, value + 1)
    assert imported(path).counts.depth.shape == (30, 30)


def test_a_huge_sparse_table_is_refused_before_it_is_spread_out(native):
    rows = (f"m{number} 1 {number} S{number} 5 1" for number in range(1, 20_001))
    assert "20,000 samples are over the limit of 200" in refusal(native(*rows))


@pytest.mark.parametrize(
    "columns",
    ["T_1.ref T_1.var", "ref_counts_T_1 alt_counts_T_1", "T_1:REF_COUNT T_1:Alt_Reads"],
)
def test_wide_headings(table, columns):
    result = imported(table(f"chr pos ref_allele alt_allele {columns}", "1 5 A T 30 4"))
    assert (result.counts.samples, result.reads) == (("T_1",), {("1", 5): ((30, 4),)})


def test_wide_table_of_depths(table):
    header = "id A_depth A_alt normal_depth normal_alt"
    result = imported(table(header, "m 30 4 50 0"))
    assert result.text.splitlines()[1] == "m\tNA\tNA\tA\t26\t4\t50\t0"
    assert "A_alt is greater than A_depth" in refusal(table(header, "m 3 4 50 0"))
    assert "no column B_alt" in refusal(table(f"{header} B_ref", "m 30 4 50 0 1"))


def test_maf_alleles_counts_and_normal(table):
    extra = "Tumor_Seq_Allele1 t_ref_count t_alt_count t_depth n_depth Matched_Norm_Sample_Barcode"
    result = imported(
        table(
            f"{MAF} {extra}",
            "TP53 1 10 A A T1 G 20 5 27 40 B",
            "Unknown 1 20 C T T1 C . 6 30 41 B",
            "APC 1 30 - GG T1 - 9 _ _ _ B",
            "APC 1 30 - GG T2 - 9 3 _ _ B",
        ),
        uncalled="unknown",
    )
    assert result.text.splitlines()[1::2] == [
        "1:10:A>G\t1\t10\tT1\t20\t5\tA\tG\tTP53\t40",
        "1:20:C>T\t1\t20\tT1\t24\t6\tC\tT\tNA\t41",
        "1:30:->GG\t1\t30\tT1\tNA\tNA\t-\tGG\tAPC\tNA",
    ]
    assert result.found["normal"] == "B"


@pytest.mark.parametrize(
    ("alleles", "change"),
    [("G T -", "G>T"), ("G - A", "G>A"), ("- - AT", "->AT"), ("AT - AT", "AT>-"), ("G _ -", "G>-")],
)
def test_maf_alleles(table, alleles, change):
    ref, first, second = alleles.split()
    path = table(
        f"{MAF} Tumor_Seq_Allele1 t_ref_count t_alt_count",
        f"A 1 10 {ref} {second} T1 {first} 20 5",
        "A 1 20 G A T1 T 20 5",
        "A NA NA NA NA T1 NA NA NA",
    )
    result = imported(path)
    assert list(result.counts.loci["mutation_id"]) == [f"1:10:{change}"]
    assert result.found["left_out"] == {
        "calls at a site with several alternate alleles": 1,
        "rows without a position": 1,
    }


def test_mafs_of_two_patients_are_not_joined(table):
    one, relapse, other = (
        table(f"{MAF} t_ref_count t_alt_count", f"A 1 10 A G TCGA-AB-{name} 20 5", name=name)
        for name in ("0001-01A", "0001-02A", "0002-01A")
    )
    assert len(imported(one, relapse).counts.samples) == 2
    assert f"the patient TCGA-AB-0001 but {other} TCGA-AB-0002" in refusal(one, relapse, other)


def test_phyclone_has_a_chromosome_but_no_position(table):
    header = "mutation_id sample_id ref_counts alt_counts chrom"
    assert imported(table(f"{header} major_cn", "1:5000 a 9 3 1 2")).reads == {
        ("1", 5000): ((9, 3),)
    }
    assert "no column pos" in refusal(table(header, "m a 9 3 1"))


def test_an_allele_that_r_took_for_a_logical(table):
    path = table("chrom pos ref alt sample_id ref_counts alt_counts", "1 5 C TRUE a 9 3")
    assert list(imported(path, indels=False).counts.loci["mutation_id"]) == ["1:5:C>T"]


def test_maf_filters(table):
    path = table(
        f"{MAF} t_ref_count t_alt_count FILTER Mutation_Status",
        "A 1 10 A G T1 20 5 PASS Somatic",
        "A 1 10 A G T2 20 1 weak Somatic",
        "A 1 20 A G T1 20 5 weak;oxog Somatic",
        "A 1 30 A G T1 20 5 PASS Germline",
        'A 1 40 AC - T1 20 5 . "odd"text',
    )
    # The stray quotation mark stands in a column that is read.
    assert "line 6: a quotation mark" in refusal(path)
    save(path, path.read_text().replace('"odd"text', "Unknown"))
    assert imported(path).reads == {("1", 10): ((20, 5), (20, 1)), ("1", 40): ((20, 5), (0, 0))}
    result = imported(path, filters="any", somatic_only=False, indels=False)
    assert [pos for _, pos in result.reads] == [10, 20, 30]
    assert result.found["left_out"] == {"indels": 1}


def test_a_stray_quotation_mark_in_an_annotation_is_harmless(table):
    path = table(f"{MAF} t_ref_count t_alt_count Note", 'A 1 1 A G T 2 5 "x', "A 1 2 A G T 3 5 y")
    assert len(imported(path).reads) == 2


@pytest.mark.parametrize(
    ("column", "rows", "patient"),
    [
        ("Patient_ID", ["a P1", "b P1", "c P10"], "P1"),
        (
            "Other",
            ["TCGA-AB-0001-01A x", "TCGA-AB-0001-06A x", "TCGA-AB-0002-01A x"],
            "TCGA-AB-0001",
        ),
        ("Matched_Norm_Sample_Barcode", ["P1_a n1", "P1b n1", "P10_a n10"], "P1"),
    ],
)
def test_a_cohort_needs_a_patient(table, column, rows, patient):
    counts = ["20 5", "21 6", "bad 7"]
    path = table(
        f"{MAF} {column} t_ref_count t_alt_count",
        *(f"A 1 10 A G {row} {reads}" for row, reads in zip(rows, counts, strict=True)),
    )
    assert "--patient" in refusal(path)
    assert "no patient Q" in refusal(path, patient="Q")
    result = imported(path, patient=patient)
    assert result.reads == {("1", 10): ((20, 5), (21, 6))}
    assert result.found["left_out"] == {"rows of other patients": 1}


def test_samples_of_a_cohort_bring_only_their_own_normal(table):
    path = table(
        f"{MAF} Matched_Norm_Sample_Barcode t_ref_count t_alt_count n_ref_count n_alt_count",
        "A 1 10 A G a n1 20 5 30 1",
        "A 1 20 A G b n2 20 5 40 0",
    )
    result = imported(path, samples="a")
    assert (result.found["normal"], result.counts.normal_depth.tolist()) == ("n1", [31])


def test_pairtree_params(tmp_path):
    (path,) = write_pairtree(tmp_path, PATIENT)
    other = save(tmp_path / "x.json", json.dumps({"samples": ["a", "b"], "garbage": ["s1"]}))
    result = imported(path, other)
    assert result.counts.samples == ("a", "b")
    assert list(result.counts.loci["mutation_id"]) == ["s0", "s2"]
    assert "params.json names 1 samples" in refusal(path, save(other, '{"samples": ["a"]}'))
    assert "not valid JSON" in refusal(path, save(other, "{"))
    (tmp_path / "in.params.json").unlink()
    assert imported(path).counts.samples == ("sample1", "sample2")


def test_phylowgs_counts_the_reference(table):
    result = imported(table("id gene a d mu_r mu_v", "s0 TP53 30,8 40,8 0.999 0.499"))
    assert result.counts.alt_reads.tolist() == [[10, 0]]
    assert list(result.counts.loci["gene"]) == ["TP53"]
    assert "line 2: a is greater than d" in refusal(table("id gene a d", "s0 TP53 30,9 40,8"))


def test_r_input_of_plain_matrices_with_segments(tmp_path):
    reads = np.array([locus.reads for locus in PATIENT.loci])
    matrices = {"D": reads.sum(axis=2) * 1.0, "X": reads[..., 1] * 1.0}
    segments = np.array([[1.0, 2.0], [3.0, 3.0]])
    result = imported(*write_rdata(tmp_path, PATIENT, "mine", segments=segments, **matrices))
    assert result.reads == reads_of(PATIENT)
    assert result.found["segments"] == [["2", 5000, 5000], ["10", 1200, 1200], ["X", 77000, 77000]]


def test_r_input_is_matched_by_name(tmp_path):
    total = pd.DataFrame({"a": [30.0, 40.0], "b": [50.0, 60.0]}, index=["1:5000", "2:6000"])
    frames = {"D": total, "X": total.iloc[::-1, ::-1] / 10}
    frames = {
        name: frame.set_axis(frame.index.astype(object)).set_axis(
            frame.columns.astype(object), axis=1
        )
        for name, frame in frames.items()
    }
    result = imported(*write_rdata(tmp_path, PATIENT, loc=None, **frames))
    assert result.reads == {("1", 5000): ((27, 3), (45, 5)), ("2", 6000): ((36, 4), (54, 6))}


def test_r_workspace_with_a_function(tmp_path):
    """As save(f, D, X, ascii=TRUE) lays it out: a closure, then two vectors of two numbers."""
    symbol = "1026 1 262153 1 {} ".format
    objects = f"{symbol('f')}1027 253 254 254 {symbol('D')}14 2 30 40 {symbol('X')}14 2 3 4 254 "
    path = save(tmp_path / "in.Rdata", f"RDA2 A 2 262658 131840 {objects}".replace(" ", "\n"))
    assert imported(path).counts.ref_reads.tolist() == [[27], [36]]


def r_strings(*texts):
    return f"{len(texts)} " + "".join(f"262153 {len(x)} {x} " if x else "9 -1 " for x in texts)


def r_tagged(name, value):
    """One link of a pairlist, as R writes it with ascii=TRUE."""
    return f"1026 1 262153 {len(name)} {name} {value}"


@pytest.mark.parametrize("layout", ["list", "workspace", "saveRDS"])
@pytest.mark.parametrize("named", [True, False])
def test_r_loc_as_a_character_matrix(tmp_path, layout, named):
    loc = (
        "528 " + r_strings("1", "23", "1e+05", "2000", "TP53", None) + r_tagged("dim", "13 2 2 3 ")
    )
    if named:
        loc += r_tagged("dimnames", "19 2 254 16 " + r_strings("chromosome", "position", "gene"))
    members = {"D": "14 2 30 40 ", "X": "14 2 3 4 ", "loc": loc + "254 ", "f": "1027 253 254 254 "}
    whole = f"531 4 {''.join(members.values())}{r_tagged('names', '16 ' + r_strings(*members))}254 "
    start = "A 2 262658 131840 "
    text = {
        "list": f"RDA2 {start}{r_tagged('obs_data', whole)}254 ",
        "workspace": f"RDA2 {start}{''.join(r_tagged(*item) for item in members.items())}254 ",
        "saveRDS": start + whole,
    }[layout]
    result = imported(save(tmp_path / "in.Rdata", text.replace(" ", "\n")))
    assert result.reads == {("1", 100_000): ((27, 3),), ("X", 2000): ((36, 4),)}
    assert result.counts.loci["gene"].fillna("").tolist() == ["TP53", ""]


def test_r_samples_may_be_named_in_x_alone(tmp_path):
    total = np.array([locus.reads for locus in PATIENT.loci], dtype=float).sum(axis=2)
    assert imported(*write_rdata(tmp_path, PATIENT, D=total)).counts.samples == PATIENT.samples


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"loc": np.array([[1.0, 7.0], [2.0, 7.0], [3.0, 7.0]])}, "chromosome and position"),
        ({"X": np.ones((2, 2))}, "They must match"),
        ({"X": np.full((3, 2), 20.0)}, "row 3: X[, 1] is greater than D[, 1]"),
        ({"X": np.full((3, 2), 0.5)}, "is not a whole number"),
        ({"segments": np.array([[1.0, 4.0]])}, "from 1 to 3"),
        ({"loc": pd.DataFrame({"position": [1.0, 2.0, 3.0]})}, "chromosome and position"),
    ],
)
def test_bad_r_input(tmp_path, change, cause):
    assert cause in refusal(*write_rdata(tmp_path, PATIENT, **change))


def test_format_overrides_detection(table):
    path = table("mutation_id ref_counts alt_counts", "m 5 1", name="liver.tsv")
    assert "no column sample_id" in refusal(path, format="counts")
    assert imported(path, format="pyclone").found["format"] == "pyclone"
    assert "no #CHROM line" in refusal(path, format="vcf")
