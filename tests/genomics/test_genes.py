"""Gene files in every format give the same genes, as their specifications define them."""

import io
import logging
import os
import threading

import polars as pl
import pytest

from polars_pmerge._notes import Notes
from polars_pmerge.genomics import InvalidFileError, by_region, merge_sumstats
from polars_pmerge.genomics.gene_files.annotation import GeneOptions, read_annotation
from tests.support import gzipped


def tabs(*lines):
    """Lines whose fields are written with "|" between them."""
    return "".join(line.replace("|", "\t") + "\n" for line in lines)


def genes(path, **options):
    regions = read_annotation(path, GeneOptions(**options), notes := Notes()).regions
    notes.announce()
    return sorted(regions.with_columns(pl.col("chrom").str.strip_prefix("chr")).rows())


TWO = [("1", 101, 200, "A", "+"), ("2", 500, 900, "B", "-")]
GENCODE = tabs(
    "##description: annotation of the human genome (GRCh38), mapped to GRCh37",
    'chr1|HAVANA|gene|101|200|.|+|.|gene_id "G1.1"; gene_type "protein_coding"; gene_name "A";',
    'chr1|HAVANA|exon|101|120|.|+|.|gene_id "G1.1"; transcript_id "T1"; gene_name "A";',
    'chr2|HAVANA|gene|500|900|.|-|.|gene_id "G2.1"; gene_type "lncRNA"; gene_name "B"; level 2;',
    'chr1|HAVANA|exon|180|200|.|+|.|gene_id "G1.1"; transcript_id "T2"; gene_name "A";',
)
ENSEMBL = tabs(
    "##gff-version 3",
    "#!genome-build GRCh38.p14",
    "1|GRCh38|chromosome|1|9999|.|.|.|ID=chromosome:1",
    "###",
    "1|havana|gene|101|200|.|+|.|ID=gene:G1;Name=A;biotype=protein_coding;gene_id=G1",
    "1|havana|mRNA|101|150|.|+|.|ID=transcript:T1;Parent=gene:G1;Name=A-201",
    "1|.|biological_region|300|400|0.9|+|.|logic_name=eponine",
    "",
    "2|havana|ncRNA_gene|500|900|.|-|.|ID=gene:G2;Name=B;biotype=lncRNA",
    "2|havana|pseudogene|500|600|.|-|.|ID=transcript:T2;Parent=gene:G2;Name=B-201",
    "##FASTA",
    ">1",
    "ACGT",
)
EXONS = "|150|150|1|0,|0,"
FILES = {
    "GENCODE": GENCODE,
    "Ensembl": ENSEMBL,
    "GTF without lines for genes": tabs(
        'chr1|x|exon|101|110|.|+|.|gene_id "A"; transcript_id "T1";',
        'chr1|x|exon|150|160|.|+|.|gene_id "A"; transcript_id "T1";',
        'chr1|x|exon|130|135|.|+|.|transcript_id "T2"; gene_id "A";',
        'chr1|x|exon|190|200|.|+|.|transcript_id "T2"; gene_id "A";',
        'chr1|x|inter|300|400|.|+|.|gene_id ""; transcript_id "";',
        "chr2|x|gene|500|900|.|-|.|gene_id B",
    ),
    "RefSeq GTF": tabs(
        'NC_000001.11|RefSeq|gene|101|200|.|+|.|gene_id "A_1"; transcript_id ""; gene "A"; ',
        'NC_000002.12|RefSeq|gene|500|900|.|-|.|gene_id "B"; note "a; b"; gene_synonym "C"; ',
    ),
    "RefSeq GTF of T2T, with notes": tabs(
        'NC_060925.1|RefSeq|gene|101|200|.|+|.|gene_id "G"; description "a; gene x"; gene "A";',
        'NC_060926.1|RefSeq|gene|500|900|.|-|.|gene_id "B"; note "a; gene y; b"; part "1";',
    ),
    "GTF with names on some lines, and a comment": tabs(
        'chr1|x|exon|120|200|.|+|.|gene_id "G"; transcript_id "T1";',
        'chr1|x|transcript|101|150|.|+|.|gene_id "G"; transcript_id "T2"; gene_name "A";',
        'chr1|x|exon|101|110|.|+|.|gene_id "G"; transcript_id "T2";',
        'chr2|x|exon|500|600|.|-|.|gene_id "B"; # once; gene_name "C";',
        'chr2|x|exon|800|900|.|-|.|gene_id "B";',
    ),
    "RefSeq GFF3 of another species": tabs(
        "NC_037328.1|RefSeq|region|1|9999|.|+|.|ID=r1;chromosome=1;genome=chromosome",
        "NC_037328.1|Gnomon|gene|101|200|.|+|.|ID=gene-A;Dbxref=GeneID:1",
        "NC_037329.1|RefSeq|region|1|9999|.|+|.|ID=r2;chromosome=2;genome=chromosome",
        "NC_037329.1|Gnomon|pseudogene|500|900|.|-|.|ID=gene-x;Name=B",
        "NC_037329.1|RefSeq|enhancer|1|50|.|+|.|ID=id-1",
    ),
    "GFF3 without lines for genes": tabs(
        "1|x|mRNA|101|160|.|+|.|ID=T1;geneID=A",
        "1|x|exon|101|110|.|+|.|Parent=T1,T2",
        "1|x|mRNA|101|200|.|+|.|ID=T2;geneID=A",
        "2|x|CDS|500|600|.|-|0|ID=c;Name=B",
        "2|x|CDS|800|900|.|-|0|ID=c;Name=B",
    ),
    "GFF3 with accessions, parents and bare sequences": tabs(
        "1|x|operon|101|900|.|+|.|ID=o",
        "1|x|ncRNA_gene|101|200|.|+|.|ID=a;Parent=o;Name=A",
        "2|x|SO:0000336|500|900|.|-|.|ID=b;Name=B",
        "2|x|SO:0000336|500|600|.|-|.|ID=t;Parent=b",
        ">1",
        *["ACGT"] * 9,
    ),
    "gene.loc": tabs("7|1|101|200|+|A", "8|2|500|900|-|B"),
    "gene.loc with spaces and no symbols": "A 1 101 200 +\nB  2 500 900 -\n",
    "gene.loc, mixed": tabs("7|1|101|200|+ A", "8|2|500|900|- B"),
    "refGene": tabs(
        f"585|NM_1|chr1|+|100|160{EXONS}|0|A|cmpl|cmpl|0,",
        f"585|NM_2|chr1|+|150|200{EXONS}|0|A|cmpl|cmpl|0,",
        f"585|NM_3|chr2|-|499|900{EXONS}|0|B|cmpl|cmpl|0,",
    ),
    "genePredExt": tabs(f"T1|chr1|+|100|200{EXONS}|0|A", f"T2|chr2|-|499|900{EXONS}|0|B"),
    "refFlat": tabs(f"A|NM_1|chr1|+|100|200{EXONS}", f"B|NM_3|chr2|-|499|900{EXONS}"),
    "Table Browser": tabs(
        "#hg38.knownGene.name|hg38.knownGene.chrom|hg38.knownGene.strand|hg38.knownGene.txStart"
        "|hg38.knownGene.txEnd|hg38.kgXref.geneSymbol",
        "T1|chr1|+|100|200|A",
        "T2|chr2|-|499|900|B",
    ),
    "Table Browser, chosen fields": tabs(
        "#chrom|txStart|txEnd|cdsStart|strand|name2",
        "chr1|100|150|120|+|A",
        "chr1|120|200|120|+|A",
        "chr2|499|900|600|-|B",
    ),
    "UCSC's BED with a bin": tabs("585|chr1|100|200|A|0|+", "585|chr2|499|900|B|0|-"),
    "BioMart": "Gene stable ID,Gene end (bp),Gene start (bp),Strand,Gene name,"
    "Chromosome/scaffold name,Transcript stable ID\n"
    "G1,200,101,1,A,1,T1\nG1,200,101,1,A,1,T2\nB,900,500,-1,,2,T3\n",
    "BioMart, with one end of the gene": "NCBI gene (formerly Entrezgene) ID,Gene start (bp),"
    "Chromosome/scaffold name,Transcript start (bp),Transcript end (bp),Strand\n"
    "A,90,1,101,200,1\nB,400,2,500,900,-1\n",
    "biomaRt": '"","hgnc_symbol","chromosome_name","start_position","end_position","strand"\n'
    '"1","A","1",101,200,1\n"2","B","2",500,900,-1\n',
    "GRanges with row names": '"seqnames" "start" "end" "width" "strand"\n'
    '"A" "chr1" 101 200 100 "+"\n"B" "chr2" 500 9e+02 401 "-"\n',
    "a title": "My genes\n\ngene;chr;start;stop;strand\nA;1;101;200;+\nB;2;500;900;-\n",
    "BED": tabs("track name=x", "# chrom start end", "chr1|100|200|A|0|+", "chr2|499|900|B|0|-"),
    "BED, mixed": "chr1\t100 200\tA 0\t+\nchr2  499\t900 B  0 -\n",
    "BED, mixed after the name": "chr1\t100\t200\tA 0 +\nchr2\t499\t900\tB 0 -\n",
    "BED without a score": tabs("1|100|200|A|+", "2|499|900|B|-"),
    "BED with a comment for a header": tabs(
        "#chr|start|end|strand|gene", "1|100|200|+|A", "2|499|900|-|B"
    ),
    "BED's header from R": '"chrom" "start" "end" "name" "strand"\n'
    "1 1 100 200 A +\n2 2 499 900 B -\n",
    "BED's header after row names": ",chrom,start,end,name,strand\n0,1,100,200,A,+\n"
    "1,2,499,900,B,-\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_genes(write, kind):
    assert genes(write(FILES[kind])) == TWO


@pytest.mark.parametrize("kind", ["GENCODE", "Ensembl", "GTF without lines for genes", "refGene"])
def test_blocks_may_end_anywhere(write, kind, monkeypatch):
    monkeypatch.setattr("polars_pmerge.tables.streams.BLOCK_BYTES", 30)
    monkeypatch.setattr("polars_pmerge.tables.compression._READ_BYTES", 30)
    assert genes(write(gzipped(FILES[kind].replace("\n", "\r\n").encode()))) == TWO


def test_parquet_counts_from_one(write):
    buffer = io.BytesIO()
    table = pl.DataFrame(TWO, ["seqnames", "start", "end", "symbol", "strand"], orient="row")
    table.write_parquet(buffer)
    assert genes(write(buffer.getvalue())) == TWO


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_table_can_come_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[FILES["BioMart"]]).start()
    assert genes(pipe) == TWO


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1\t10\t20\t7157\n1\t30\t40\t7158\n", ("1", 11, 20, "7157")),
        ("chr1\t10\t20\t7157\n", ("1", 11, 20, "7157")),
        ("s1 10 20 30\n1 100 200 300\n", ("1", 101, 200, "300")),
        ("7157\t1\t10\t20\n", ("1", 10, 20, "7157")),
        ("1\t1\t10\t20\n2\t1\t30\t40\n", ("1", 10, 20, "1")),
        ("7157 1 10 20 TP53\n", ("1", 10, 20, "TP53")),
        ("1 01 10 20\n2 02 30 40\n3 02 50 60\n", ("01", 10, 20, "1")),
        ("1 0 10 20 + A\n2 1 30 40 + B\n3 1 50 60 + C\n", ("0", 10, 20, "A")),
        ("1 6_cox_hap2 10 20\n2 7 30 40\n", ("6_cox_hap2", 10, 20, "1")),
        ("s1 0 100 7157 +\n", ("s1", 1, 100, "7157")),
        ("1\t1,000\t2 000\tmy gene\n", ("1", 1001, 2000, "my gene")),
        ("PAR1\t10\t20\tNA\n", ("PAR1", 11, 20, "NA")),
        ("contig,start,stop,peak\n1,10,20,3\n", ("1", 11, 20, "3")),
        ("chrom\tstart\tend\twidth\n1\t10\t20\t10\n", ("1", 11, 20, "1:11-20")),
        ("chrom\tstart\tend\tgene_id\tsymbol\n1\t10\t20\tG1\tA\n", ("1", 11, 20, "G1")),
        ("#chrom start end peak gene\n1 10 20 p1 A\n", ("1", 11, 20, "p1")),
        ("chrom start end source gene\n1 10 20 havana A\n", ("1", 11, 20, "A")),
        ("chrom start end region method dependence k\n1 10 20 A m d 1\n", ("1", 10, 20, "A")),
        ("1\tx\tgene\t10\t20\t.\t+\t.\tID=g;Name=a%3Bb%2c c%25\n", ("1", 10, 20, "a;b, c%")),
    ],
)
def test_files_that_look_alike(write, content, expected):
    assert genes(write(content))[0][:4] == expected


def test_only_overlapping_transcripts_of_one_gene_are_joined(write):
    table = "gene_id symbol chr start end\nG1 A 1 1 50\nG1 A 1 10 20\nG1 A 1 50 60\n"
    table += "G1 A 1 61 70\nG1 A 2 65 80\nG2 A 1 5 15\n"
    spans = [("1", 1, 60), ("1", 5, 15), ("1", 61, 70), ("2", 65, 80)]
    assert genes(write(table)) == [(*span, "A", None) for span in spans]
    assert len(genes(write("1 0 50 A\n1 10 20 A\n"))) == 2


@pytest.mark.parametrize(
    "line",
    [
        "1|x|gene|{}|{}|.|+|.|ID=A",
        "1|x|mRNA|{}|{}|.|+|.|ID=T;geneID=A",
        '1|x|gene|{}|{}|.|+|.|gene_id "A"; transcript_id "A";',
        '1|x|transcript|{0}|{1}|.|+|.|gene_id "A"; transcript_id "T";\n'
        '1|x|exon|{0}|{0}|.|+|.|gene_id "A"; transcript_id "T";',
        "A|1|{}|{}|+",
    ],
    ids=range(5),
)
def test_copies_of_one_id_that_lie_apart_stay_apart(write, line):
    spans = [(101, 200), (9001, 9100)]
    found = genes(write(tabs(*(line.format(*span) for span in spans))))
    assert found == [("1", *span, "A", "+") for span in spans]


@pytest.mark.parametrize("heading", ["ENSGID", "locus_tag", "whatever"])
def test_genes_of_one_symbol_are_told_apart_by_their_ids(write, heading):
    table = f"{heading} name chr start end\nENSG01 A 1 1 50\nENSG02 A 1 40 90\n"
    assert [gene[1:3] for gene in genes(write(table))] == [(1, 50), (40, 90)]


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        ("GENCODE", ["gene_id", "level"], [("G1.1", None), ("G2.1", "2")]),
        ("Ensembl", ["biotype", "gene_id"], [("protein_coding", "G1"), ("lncRNA", None)]),
        ("BioMart", ["Transcript stable ID"], [("T1;T2",), ("T3",)]),
        ("gene.loc", ["gene_id", "strand"], [("7", "+"), ("8", "-")]),
        ("BED", ["6"], [("+",), ("-",)]),
    ],
)
def test_fields_of_the_genes_come_last(write, kind, fields, expected):
    path, results = write(FILES[kind], "genes"), write("CHR BP P\n1 150 0.1\n2 600 0.2\n")
    found = merge_sumstats(results, regions=path, region_field=fields, adjust="bh")
    assert (found.columns[-len(fields) :], found[fields].rows()) == (fields, expected)
    assert found.drop(fields).equals(merge_sumstats(results, regions=path, adjust="bh"))
    frame = pl.read_csv(results, separator=" ")
    assert by_region(frame, path, region_field=fields)[fields].rows() == expected


def test_a_field_never_takes_the_name_of_another_column(write):
    path, results = (
        write("gene chr start end k\nA 1 1 9 x\n", "genes"),
        write("CHR BP P\n1 5 0.1\n"),
    )
    found = merge_sumstats(results, regions=path, region_field=["k", "start"])
    assert found["k", "start", "k_original", "start_original"].rows() == [(1, 1, "x", "1")]
    with pytest.raises(InvalidFileError, match="no field 'gene_id' for --region-field"):
        merge_sumstats(results, regions=path, region_field="gene_id")


@pytest.mark.parametrize(
    "lines",
    [
        [f"T1|chr1|+|100|200{EXONS}|P1|uc1"],
        ['chr1|hg38|exon|101|200|.|+|.|gene_id "T1"; transcript_id "T1";'],
        [
            "Transcript stable ID version|chr|Transcript start (bp)|Transcript end (bp)|Strand",
            "T1|1|101|200|1",
        ],
    ],
    ids=["genePred", "GTF", "BioMart"],
)
def test_transcripts_without_genes_are_warned_of(write, lines):
    with pytest.warns(UserWarning, match="each transcript is a region"):
        assert genes(write(tabs(*lines))) == [("1", 101, 200, "T1", "+")]


def test_a_type_on_one_line_holds_for_the_whole_gene(write):
    content = FILES["GTF with names on some lines, and a comment"].replace("gene_name", "gene_type")
    assert genes(write(content), types=("A",)) == [("1", 101, 200, "G", "+")]


@pytest.mark.parametrize(
    ("kind", "field", "names"),
    [
        ("GENCODE", "gene_id", ["G1.1", "G2.1"]),
        ("GENCODE", "level", ["G1.1", "2"]),
        ("Ensembl", "gene_id", ["G1", "G2"]),
        ("Ensembl", "gene_name", ["A", "B"]),
        ("gene.loc", "gene_id", ["7", "8"]),
        ("refGene", "name", ["NM_1", "NM_2", "NM_3"]),
        ("BioMart", "gene_id", ["G1", "B"]),
        ("BED", "6", ["+", "-"]),
    ],
)
def test_another_field_names_the_regions(write, kind, field, names):
    assert [gene[3] for gene in genes(write(FILES[kind]), name=field)] == names


@pytest.mark.parametrize("content", [GENCODE, ENSEMBL], ids=["GTF", "GFF3"])
def test_genes_of_one_type(write, content):
    assert genes(write(content), types=("protein-coding",)) == TWO[:1]
    assert genes(write(content), types=("lncRNA", "protein_coding")) == TWO


def test_the_format_can_be_overridden(write):
    assert genes(write("1 101 200 A\n"), format="table")[0][:3] == ("1", 101, 200)
    assert genes(write("seqnames start end\n1 100 200\n"), format="bed")[0][:3] == ("1", 101, 200)
    assert genes(write("5 1 101 200\n"), format="gene.loc")[0][:4] == ("1", 101, 200, "5")
    assert genes(write("501 1 101 200\n"), format="bed")[0][:4] == ("501", 2, 101, "200")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("SNP A1 Z\nrs1 A 2.5\n", {}, "line 1: .* BED, GTF, GFF3, MAGMA's gene.loc"),
        ("CHR BP P\n1 100 0.5\n1 200 0.1\n", {}, "line 1: .* BED, GTF"),
        ('{"genes": []}\n', {}, "BED, GTF"),
        (">chr1\nACGT\n", {}, "BED, GTF"),
        (GENCODE + "chr2\tHAVANA\texon\t500\n", {}, "line 6: a feature needs nine fields"),
        (GENCODE.replace("500", "950"), {}, "line 4: the start, 950, lies after the end, 900"),
        ("1\tx\tregion\t1\t9\t.\t+\t.\tID=a\n", {}, "holds no genes"),
        ("gene,chr,start,end\nA,1,1,2\nB,1,5\n", {}, "line 3: damaged row"),
        ("gene,chr,start_hg19,end_hg19,start_hg38,end_hg38\nA,1,1,2,3,4\n", {}, "different builds"),
        (GENCODE, {"types": ("protein",)}, "no gene is of type 'protein'; .*'lncRNA'"),
        (GENCODE, {"name": "hgnc_id"}, "no field 'hgnc_id'"),
        ("1 1 2\n", {"types": ("protein_coding",)}, "gives no types"),
        ("1 1 2\n", {"format": "gtf"}, "no gtf file"),
    ],
    ids=range(13),
)
def test_bad_files_are_refused(write, content, options, message):
    with pytest.raises(InvalidFileError, match=message):
        genes(write(content), **options)


def test_the_format_and_its_convention_are_noted(write, caplog):
    with caplog.at_level(logging.INFO, "polars_pmerge"):
        genes(write(FILES["gene.loc"]))
        genes(write(FILES["refGene"]))
    assert "gene.loc, 1-based: 2 regions" in caplog.messages[0]
    assert "UCSC table, 0-based" in caplog.messages[1]


def test_the_declared_build(write):
    builds = [
        read_annotation(write(text), GeneOptions(), Notes()).build for text in (GENCODE, ENSEMBL)
    ]
    assert builds == ["GRCh37", "GRCh38"]


def rows_in(variants, path, **options):
    frame = pl.DataFrame(variants, ["chr", "pos"], orient="row")
    return by_region(frame, path, **options).select("chr", "pos", "region").rows()


def test_rows_may_name_chromosomes_by_accession_too(write):
    variants = [("NC_000001.11", 150), ("chr1", 150)]
    for content in (FILES["RefSeq GTF"], "NC_000001.11 100 200 A\n"):
        assert rows_in(variants, write(content)) == [(*variant, "A") for variant in variants]


@pytest.mark.filterwarnings("ignore:the chromosomes 23 and X")
@pytest.mark.parametrize("x", ["X", "23"])
def test_the_pseudoautosomal_regions_lie_on_x(write, x):
    variants = [(name, 5) for name in ("PAR1", "PAR2", "XY", "chrX", "23")]
    found = rows_in(variants, write(f"XY 0 9 A\n{x} 0 9 B\n"))
    assert found == [(*variant, gene) for variant in variants for gene in "AB"]


def test_23_is_not_x_in_cattle(write):
    variants = [("23", 5), ("X", 5), ("29", 5)]
    with pytest.warns(UserWarning, match=r"chromosomes \(with their rows\): 23 \(1\)$"):
        assert rows_in(variants, write("X 0 9 A\n29 0 9 B\n")) == [("X", 5, "A"), ("29", 5, "B")]
    with pytest.raises(ValueError, match="23 and X are not one chromosome"):
        rows_in(variants, write("X 0 9 A\n"))


def test_rows_on_other_chromosomes_are_counted_over_the_whole_file(write, small_blocks):
    path = write("CHR BP P\n" + "1 5 0.5\n26 5 0.5\nGL1 5 0.5\n26 6 0.5\n" * 300)
    with pytest.warns(UserWarning, match=r": 26 \(600\), GL1 \(300\)$"):
        assert merge_sumstats(path, regions=write("1 0 9 A\n", "a.bed"))["k"].to_list() == [300]


def test_a_gene_without_a_strand_gets_the_longer_flank(write):
    path, variants = write("1 100 200 A 0 +\n1 100 200 B 0 .\n"), [("1", 91), ("1", 210)]
    with pytest.warns(UserWarning, match="1 of the regions have no strand"):
        found = rows_in(variants, path, flank=2, upstream=10)
    assert found == [("1", 91, "A"), ("1", 91, "B"), ("1", 210, "B")]
