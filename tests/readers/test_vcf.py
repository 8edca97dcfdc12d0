"""Each caller's VCF, and what can go wrong with one."""

import gzip

import pytest

from tests.readers.inputs import (
    PATIENT,
    imported,
    reads_of,
    refusal,
    save,
    vcf_text,
    write_bcf,
    write_bgzipped_vcf,
    write_vcf,
)

PAIR = ["NORMAL", "TUMOR"]


def declared(*fields):
    return [
        f'##FORMAT=<ID={key},Number={number},Type=Integer,Description="x">'
        for key, number in fields
    ]


@pytest.fixture
def vcf(tmp_path):
    def write(*records, samples=PAIR, header=(), name="in.vcf"):
        return save(tmp_path / name, vcf_text(samples, records, header))

    return write


# In each, the tumour has 20 reference and 7 mutant reads, and the normal 30 and 1.
CALLERS = {
    "Mutect2": (
        ["a", "b"],
        ["##normal_sample=b", "##tumor_sample=a", *declared(("AD", "R"))],
        "C T PASS . GT:AD:AF:DP 0/1:20,7:0.3:29 0/0:30,1:0.1:33",
    ),
    "Strelka2 SNV": (
        PAIR,
        declared(*((f"{base}U", 2) for base in "ACGT")),
        "C T PASS SOMATIC DP:AU:CU:GU:TU 35:2,2:30,33:0,0:1,2 30:1,1:20,24:0,0:7,9",
    ),
    "Strelka2 indel": (PAIR, [], "C CT PASS . DP:TAR:TIR:TOR 35:30,31:1,2:4,4 30:20,22:7,8:3,3"),
    "VarScan2": (
        PAIR,
        declared(("RD", 1), ("AD", 1)),
        "C T PASS SS=2 GT:RD:AD:FREQ 0/0:30:1:3% 0/1:20:7:26%",
    ),
    "VarDict": (
        ["a", "b"],
        [
            '##INFO=<ID=STATUS,Number=1,Type=String,Description="x">',
            *declared(("AD", "R"), ("RD", 2), ("VD", 1)),
        ],
        "C T PASS STATUS=StrongSomatic VD:RD:AD 7:9,11:20,7 1:14,16:30,1",
    ),
    "CaVEMan": (
        ["NORMAL", "TUMOUR"],
        [],
        "C T PASS . FCZ:FTZ:FAZ:RCZ:RTZ:RAZ 14:0:1:16:1:0 9:3:2:11:4:0",
    ),
    "CaVEMan, two bases": (
        ["NORMAL", "TUMOUR"],
        [],
        "CC TA PASS . FCZ_1:FTZ_1:RCZ_1:RTZ_1:FCZ_2 14:0:16:1:5 9:3:11:4:5",
    ),
    "SAGE with RNA": (
        ["COLO1R", "COLO1T", "COLO1T_RNA"],
        declared(("AD", "R")),
        "C T PASS TIER=PANEL AD:DP 30,1:40 20,7:31 500,90:600",
    ),
    "MuSE": (PAIR[::-1], declared(("AD", ".")), "C T Tier4 SOMATIC AD:SS 20,7:2 30,1:."),
    "FreeBayes": (
        ["t", "p_germline"],
        declared(("RO", 1), ("AO", "A")),
        "C T . . GT:DP:RO:AO 0/1:28:20:7 0/0:31:30:1",
    ),
    "merged, under VarScan2's header": (
        PAIR,
        declared(("RD", 1), ("AD", 1)),
        "C T PASS . AD:RD 30,1:. 20,7:.",
    ),
    "gVCF": (PAIR, declared(("AD", "R")), "C T,<NON_REF> PASS . AD 30,1,0 20,7,2"),
    "under a deletion": (PAIR, declared(("AD", "R")), "C *,T PASS . AD 30,0,1 20,2,7"),
    "by strand": (PAIR, [], "C T PASS . ADF:ADR 14,0:16,1 9,3:11,4"),
    "DRAGEN": (
        ["HCC1187BL", "HCC1187C"],
        declared(("AD", "R"), ("F1R2", "R")),
        "C T PASS . GT:SQ:AD:F1R2:DP 0/0:0.0:30,1:15,0:33 0/1:41.5:20,7:9,3:30",
    ),
    "DP4": (PAIR, [], "c t PASS . DP4 15,15,0,1 9,11,3,4"),
    "PEDIGREE": (["a", "b"], ["##PEDIGREE=<Derived=b,Original=a>"], "C T PASS . AD 30,1 20,7"),
}


@pytest.mark.parametrize("caller", CALLERS)
def test_callers(vcf, caller):
    samples, header, record = CALLERS[caller]
    # One locus is too little to bear out a name.
    normal = samples[0] if caller.startswith(("SAGE", "DRAGEN")) else None
    path = vcf(f"chr3 100 {record}", samples=samples, header=header)
    result = imported(path, normal=normal)
    assert result.reads == {("3", 100): ((20, 7),)}
    assert result.counts.normal_depth.tolist() == [31]


def test_only_passing_somatic_calls_are_kept(vcf):
    path = vcf(
        "1 1 A T PASS STATUS=OK AD 30,0 20,7",
        "1 2 A T weak . AD 30,0 20,7",
        "1 3 A T PASS SS=1 AD 30,0 20,7",
        "1 4 A T PASS STATUS=LikelyLOH AD 30,0 20,7",
        "1 5 A T PASS . AD 15,15 20,7",
        "1 6 A T,G PASS . AD 30,0,0 20,7,3",
        "1 7 A T PASS . AD 30,0 20,7",
        "1 7 A G PASS . AD 30,0 20,3",
        "1 8 A <DEL> PASS . AD 30,0 20,7",
        "1 9 A . PASS . AD 30 20",
        "1 1 A AT PASS . AD 30,0 20,5",
    )
    result = imported(path)
    assert list(result.counts.loci["mutation_id"]) == ["1:1:A>AT", "1:1:A>T"]
    assert result.found["left_out"] == {
        "calls that failed the caller's filters": 1,
        "calls that are not somatic": 2,
        "loci that the matched normal carries too": 1,
        "calls at a site with several alternate alleles": 3,
        "structural variants and other symbolic alleles": 1,
        "records with no alternate allele": 1,
    }
    more = imported(path, filters="PASS,weak", somatic_only=False, indels=False)
    assert list(more.counts.loci["pos"]) == [1, 2, 3, 4, 5]
    assert "failed the caller's filters: 11" in refusal(path, filters="other")


def test_somatic_status_by_sample(vcf):
    statuses = ["0 2", ". 2", ". .", "0 .", "1 1", "1 3"]
    records = [
        "1 {} A T PASS . AD:SS 30,0:{} 20,7:{}".format(pos, *pair.split())
        for pos, pair in enumerate(statuses, 1)
    ]
    result = imported(vcf(*records, header=declared(("SS", 1))))
    assert list(result.counts.loci["pos"]) == [1, 2, 3, 4]
    assert result.found["left_out"] == {"calls that are not somatic": 2}


@pytest.mark.parametrize(
    ("spelt", "plain"),
    [
        ("10 CAT CTT", "11 A T"),
        ("10 CAAG CAG", "10 CA C"),
        ("10 GCA GCAT", "12 A AT"),
        ("10 C -TG", "10 CTG C"),
        ("10 C +TG", "10 C CTG"),
    ],
)
def test_two_spellings_are_one_mutation(vcf, spelt, plain):
    result = imported(
        vcf(f"1 {spelt} PASS . AD 30,0 20,7", name="a.vcf"),
        vcf(f"1 {plain} PASS . AD 30,0 21,8", name="b.vcf"),
    )
    assert list(result.counts.loci["mutation_id"]) == ["1:{}:{}>{}".format(*plain.split())]
    assert list(result.reads.values()) == [((20, 7), (21, 8))]


def test_what_the_model_cannot_take_is_counted_under_its_cause(vcf):
    sites = ["1 1 A T", "1 2 C CT/-T", "1 3 CT/+T C", "<ctg1> 1 A T", "scaffold#1/2 1 A T"]
    result = imported(vcf(*(f"{site} PASS . AD 30,0 20,7" for site in sites)))
    assert result.found["left_out"] == {
        "calls at a site with several alternate alleles": 2,
        "loci on unplaced contigs": 2,
    }


def test_of_two_records_of_one_call_the_passing_one_counts(vcf):
    path = vcf("1 1 A T dedup . AD 35,0 25,2", "1 1 A T PASS . AD 30,0 20,7")
    assert imported(path).reads == {("1", 1): ((20, 7),)}


def test_every_normal_is_kept_out_of_the_fit(vcf):
    record = "1 1 A T PASS . AD 30,0 20,7"
    merged = vcf(f"{record} 30,0 20,9", samples=[*PAIR, "2:NORMAL", "2:TUMOR"], name="merged.vcf")
    assert imported(merged).counts.samples == ("TUMOR", "2:TUMOR")
    hinted = vcf(record, samples=["blood", "liver"], name="hinted.vcf")
    assert imported(vcf(record), hinted).counts.samples == ("TUMOR", "liver")
    unnamed = vcf(record, samples=["x", "liver"], name="unnamed.vcf")
    assert "almost no mutant reads in x" in imported(vcf(record), unnamed).notes


def test_a_faint_lymph_node_beside_a_marked_normal_stays_a_tumour(vcf):
    result = imported(vcf("1 1 A T PASS . AD 30,0 20,7 300,1", samples=[*PAIR, "N1"]))
    assert result.counts.samples == ("TUMOR", "N1")


@pytest.mark.parametrize("name", ["P1_RNA", "P1RNA", "P1TRNA"])
def test_rna_is_left_out(vcf, name):
    path = vcf("1 1 A T PASS . AD 30,0 20,7 90,50", samples=["NORMAL", "MYRNA", name])
    assert imported(path).counts.samples == ("MYRNA",)


def test_one_file_for_each_sample(vcf):
    result = imported(
        vcf("1 1 A T PASS . AD 30,0 20,7", "1 2 A T weak . AD 31,0 25,1", name="liver.vcf"),
        vcf("1 2 A T PASS . AD 33,0 10,9", "1 3 A T weak . AD 30,0 25,1", name="lung.vcf"),
    )
    assert result.counts.samples == ("liver", "lung")
    assert result.reads == {("1", 1): ((20, 7), (0, 0)), ("1", 2): ((25, 1), (10, 9))}
    assert result.counts.normal_depth.tolist() == [30, 33]
    assert (result.found["missing_cells"], result.found["normal"]) == (1, "NORMAL")
    assert "sifa count" in result.notes


def test_a_file_without_calls_is_pointed_out(vcf):
    paths = [vcf("1 1 A T PASS . AD 30,0 20,7", name="liver.vcf"), vcf(name="lung.vcf")]
    assert "lung.vcf has no usable call" in imported(*paths).notes
    assert "no reads at any locus in lung" in refusal(*paths, samples="liver,lung")


def test_strelka_folders_name_the_samples(vcf):
    result = imported(
        *(
            vcf(f"1 {pos} A {alt} PASS . AD 30,0 20,7", name=f"{sample}/out/somatic.{kind}.vcf")
            for sample in ("01", "T2_vs_normal")
            for pos, alt, kind in ((1, "T", "snvs"), (5, "AT", "indels"))
        )
    )
    assert result.counts.samples == ("01", "T2_vs_normal")
    assert result.counts.observed.all()


def test_the_header_names_the_sample(vcf):
    paths = [
        vcf("1 1 A T PASS . AD 3,0 2,7", header=[f"##SAMPLE=<ID=TUMOR,SampleName={n}>"], name=f)
        for n, f in (("PD1a", "x.vcf"), ("PD1c", "y.vcf"))
    ]
    assert imported(*paths).counts.samples == ("PD1a", "PD1c")


def test_two_files_that_disagree_on_one_sample(vcf):
    one = vcf("1 1 A T PASS . AD 20,7", samples=["S"], name="a.vcf")
    two = vcf("1 1 A T PASS . AD 21,7", samples=["S"], name="b.vcf")
    assert f"but 20 and 7 in line 3 of {one}" in refusal(one, two)


def test_an_unnamed_normal_is_not_guessed(vcf):
    record = "1 1 A T PASS . AD 20,7 30,0"
    path = vcf(record, samples=["a", "b"])
    assert "b has almost no mutant reads. Name it with --normal" in refusal(path)
    assert imported(path, normal="b").counts.samples == ("a",)
    assert imported(path, normal="none").counts.samples == ("a", "b")
    assert imported(vcf(record, samples=["P1T", "P1R"])).found["normal"] == "P1R"
    assert "--normal" in imported(vcf("1 1 A T PASS . AD 20,7 30,9", samples=["a", "b"])).notes


def test_missing_values(vcf):
    records = [f"1 {pos} A T PASS . GT:AD 0/1:5,5 {cell}" for pos, cell in enumerate(
        ["0/1:4,4", ".", "./.:.", "./.:.,.", "0/0:0,0"], 1
    )]  # fmt: skip
    result = imported(vcf(*records, samples=["a", "b"], header=declared(("AD", "R"))))
    assert result.counts.observed[:, 1].tolist() == [True, False, False, False, False]


@pytest.mark.parametrize(
    ("key", "description", "value"),
    [
        ("CSQ", "VEP. Format: Allele|SYMBOL", "T|,T|KRAS"),
        ("ANN", "VEP. Format: SYMBOL|IMPACT|Allele|Gene", "NEAR|MODIFIER|T|x,KRAS|HIGH|T|y"),
        ("CSQ", "VEP. Format: IMPACT|SYMBOL|PICK", "HIGH|OTHER|,LOW|KRAS|1"),
        ("ANN", "Functional annotations: 'Allele | Annotation'", "T|missense|MODERATE|KRAS|id"),
        ("ANN", "Functional", "T|intergenic_region|MODIFIER|NEAR,T|intron_variant|MODIFIER|KRAS"),
        ("EFF", "Predicted effects", "UPSTREAM(MODIFIER|||||NEAR|),STOP_GAINED(HIGH|||||KRAS|)"),
        ("mine", "Consequence annotations from Ensembl VEP. Format: Allele|SYMBOL", "T|KRAS"),
        ("IMPACT", "Variant Impact [Gene, Transcript, CanonicalEffect]", "KRAS,ENST1,missense"),
    ],
)
def test_genes(vcf, key, description, value):
    header = [f'##INFO=<ID={key},Number=.,Type=String,Description="{description}">']
    path = vcf(f"1 1 A T PASS {key}={value} AD 9,0 5,5", "1 2 A T PASS . AD 9,0 5,5", header=header)
    assert imported(path).counts.loci["gene"].fillna("").tolist() == ["KRAS", ""]


@pytest.mark.parametrize(
    ("description", "value"),
    [
        ("Functional annotations", "T|intergenic_region|MODIFIER|TP53"),
        ("From Ensembl VEP. Format: Allele|Gene|Feature|Feature_type", "T|ENSG1|ENST1|Transcript"),
    ],
)
def test_annotations_that_name_no_gene(vcf, description, value):
    header = [f'##INFO=<ID=ANN,Number=.,Type=String,Description="{description}">']
    path = vcf(f"1 1 A T PASS ANN={value} AD 9,0 5,5", header=header)
    assert "gene" not in imported(path).counts.loci


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("1 2 A T PASS . AD 9,0 -5,5", "is negative"),
        ("1 2 A T PASS . AD 9,0 5.5,5", "not of the type that the header declares"),
        ("1 2 A T PASS . AD 9,0 5", "AD has too few values"),
        ("1 2 A T PASS . AD 9,0", "the header has 11 columns, but this record 10"),
        ("1 two A T PASS . AD 9,0 5,5", "POS 'two' is not a position"),
    ],
)
def test_a_bad_record_is_named(vcf, record, cause):
    message = refusal(vcf("1 1 A T PASS . AD 9,0 5,5", record, header=declared(("AD", "R"))))
    assert "in.vcf, line 5: " in message
    assert cause in message


def test_files_without_counts(vcf):
    assert "sifa count" in refusal(vcf("1 1 A T PASS .", samples=[]))
    assert "sifa count" in refusal(vcf("1 1 A T PASS . GT 0/0 0/1"))
    assert "holds no calls" in refusal(vcf())


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r") + "\r",
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_saved_forms(tmp_path, change):
    (path,) = write_vcf(tmp_path, PATIENT)
    assert imported(save(path, change(path.read_text()))).reads == reads_of(PATIENT)


def test_a_last_record_without_a_line_end(vcf):
    path = vcf("1 1 A T PASS . AD:DP 30,0:30 20,17:37")
    text = path.read_text()
    assert "truncated" in imported(save(path, text[:-1])).notes
    assert "truncated" in refusal(save(path, text[:-5]))


@pytest.mark.parametrize("write", [write_vcf, write_bgzipped_vcf, write_bcf])
@pytest.mark.parametrize("lost", [3, 28, 60])  # 28 bytes are bgzip's end marker
def test_truncation(tmp_path, write, lost):
    (path,) = write(tmp_path, PATIENT)
    assert "truncated" in refusal(save(path, path.read_bytes()[:-lost]))
