"""`PREFIX.errors.tsv` and `Comparison.errors()`, with the causes that the files alone give."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from giab import Execution, InputError
from giab.columns.strings import Strings
from reports import Comparison, compare
from reports.diagnosis.patterns import best_filters, by_cause, by_contig, used_reads
from reports.results.errors.causes import Cause
from reports.results.errors.repeat_context import Repeats
from reports.results.errors.table import error_table, stored_errors
from tests.support.comparing import REFERENCE, deletion, insertion, scored, snp, write_bed
from tests.support.helpers import SERIAL, body, random_bases, sample_fields, stretch_of, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")
WITH_DEPTHS = "format=GT:DP:AD"


def rows(*names):
    with Path("out.errors.tsv").open(newline="", encoding="utf-8") as file:
        return [tuple(row[name] for name in names) for row in csv.DictReader(file, delimiter="\t")]


def without_diagnosis(result):
    return Comparison({key: value for key, value in result.document.items() if key != "diagnosis"}, result.folder)


def test_each_kind_of_error_is_one_row_with_the_callers_fields():
    truth = [snp(5), snp(21, "1/1"), snp(41), snp(61)]
    query = [snp(21, "0/1:30:14,16", WITH_DEPTHS, "qual=33.5"), snp(41), snp(61, step=1), snp(81, "1|1", "info=DP=40")]
    result = scored(truth, query)
    assert rows("position", "ref", "alt", "error", "truth_genotype", "query_genotype", "other_record") == [
        ("5", "A", "G", "missed", "A/G", "", ""),
        ("21", "A", "G", "wrong_genotype", "G/G", "A/G", ""),
        ("61", "A", "G", "missed", "A/G", "A/C", "61:A>C"),
        ("61", "A", "C", "false", "A/G", "A/C", "61:A>G"),
        ("81", "A", "G", "false", "", "G/G", ""),
    ]
    assert rows("QUAL", "FILTER", "DP", "AD")[:2] == [("", "", "", ""), ("33.5", "PASS", "30", "14,16")]
    assert rows("DP")[-1] == ("40",)
    assert not used_reads(result)
    contigs = by_contig(result, error_table(result))
    assert [(one.length, one.truth, one.missed, one.false, one.wrong_genotype) for one in contigs] == [
        (1000, 4, 2, 2, 1)
    ]


def test_a_wrong_genotype_that_is_written_elsewhere_in_a_repeat_is_one_row():
    scored([deletion(101, 1, "1/1")], [deletion(109, 1, "0/1", "qual=7")])
    assert rows("position", "error", "cause", "query_genotype", "other_record", "QUAL", "repeat_length") == [
        ("101", "wrong_genotype", "repeat_length", "AA/A", "109:AA>A", "7", "10")
    ]


@pytest.mark.parametrize("pass_only", [False, True])
def test_a_filtered_call_is_the_cause_only_if_it_was_right(pass_only):
    query = [snp(5, "0/1:20:9,11", WITH_DEPTHS, "filter=q;sb", "qual=3"), snp(21, "1/1", "filter=q")]
    scored([snp(5), snp(21)], [*query, snp(41, "0/1", "filter=q")], pass_only=pass_only)
    assert rows("error", "cause", "QUAL", "FILTER", "DP", "AD") == [
        ("missed", "filtered", "3", "q;sb", "20", "9,11"),
        ("missed", "unexplained", "50", "q", "", ""),
    ]


def test_a_filtered_call_is_known_through_its_padding_with_pass_only():
    padded = f"101 {REFERENCE[100:104]} {REFERENCE[100:103]} 0/1 filter=q"
    scored([deletion(101, 1)], [padded], pass_only=True)
    assert rows("position", "cause") == [("101", "filtered")]


@pytest.mark.parametrize("shard_size", [1000, 30])
def test_a_missed_variant_is_shown_with_the_call_that_the_caller_declined(shard_size):
    declined = [(5, "0/0:37:32,5"), (41, "./.:4:2,2"), (61, "0/0:30:15,15"), (81, "0/0:30:30,0")]
    query = write_vcf("q.vcf", [snp(position, call, WITH_DEPTHS, "filter=RefCall") for position, call in declined])
    files = write_vcf("t.vcf", [snp(5), snp(21), snp(41), snp(61)]), query, write_fasta("ref.fa", REFERENCE)
    compare(*files, "out", execution=Execution(threads=1, shard_size=shard_size))
    assert rows("error", "cause", "query_genotype", "FILTER", "AD") == [
        ("missed", "low_fraction", "A/A", "RefCall", "32,5"),
        ("missed", "unexplained", "", "", ""),
        ("missed", "low_coverage", "./.", "RefCall", "2,2"),
        ("missed", "unexplained", "A/A", "RefCall", "15,15"),
    ]


def test_the_causes_that_the_files_give():
    query = [
        snp(5, "0/1:7:3,4", WITH_DEPTHS),
        snp(21, "0/1:8:4,4", WITH_DEPTHS),
        snp(41, "0/1:40:31,9", WITH_DEPTHS),
        snp(61, "0/1:40:30,10", WITH_DEPTHS),
        insertion(101, "AA"),
        insertion(104, "CT"),
        snp(108),
        snp(450),
        deletion(500, 60),
        snp(700),
        "850 " + REFERENCE[849] + " <INV> 0/1",
        snp(900),
    ]
    result = scored([deletion(500, 60)], query)
    assert dict(rows("position", "cause")) == {
        "5": "low_coverage",
        "41": "low_fraction",
        "101": "repeat_length",
        **dict.fromkeys(["450", "900"], "structural_variant"),
        **dict.fromkeys(["21", "61", "104", "108", "700"], "unexplained"),
    }
    assert [(one.cause, one.false) for one in by_cause(error_table(result))[:2]] == [
        (Cause.unexplained, 5),
        (Cause.structural_variant, 2),
    ]


def test_a_deletion_that_runs_through_a_repeat_is_no_error_of_its_length():
    scored([deletion(101, 11)], [snp(5, "0/0")])
    assert rows("cause", "repeat_unit", "repeat_length") == [("unexplained", "A", "10")]


def test_a_repeats_unit_and_length_are_found_from_any_of_its_bases():
    for unit, length in [("A", 5), ("A", 14), ("T", 40), ("AC", 9), ("CAG", 31), ("AAGGTC", 20), ("ACTGT", 150)]:
        tract = (unit * length)[:length]
        repeats = Repeats.at(stretch_of("GCN" + tract + "NCG", 100), np.arange(100, 106 + length))
        assert repeats.length.tolist() == [0] * 3 + [length] * length + [0] * 3
        assert all(len(found) == len(unit) and found in unit * 2 for found in repeats.unit.tolist()[3:-3])


def test_the_users_text_stays_text_in_a_spreadsheet_and_is_unchanged_in_the_frame():
    contig, strata = "@chr", ["=SUM(A1)", '"=é"\t\r\n', "1-5", "SEPT9"]
    query = [snp(5, "1/1:357:12,345", WITH_DEPTHS, "filter=-2+3"), snp(21, "0/1:9:+cmd", WITH_DEPTHS)]
    query += [snp(41), snp(61)]
    files = [
        write_vcf(name, [f"{row} chrom={contig}" for row in own])
        for name, own in (("t.vcf", [snp(5, "1/1")]), ("q.vcf", query))
    ]
    for number, start in enumerate((4, 20, 40, 60)):
        Path(f"{number}.bed").write_text(f"{contig}\t{start}\t{start + 1}\n")
    beds = {name: f"{number}.bed" for number, name in enumerate(strata)}
    result = compare(*files, write_fasta("ref.fa", {contig: REFERENCE}), "out", strata=beds, execution=SERIAL)
    assert rows("contig", "FILTER", "AD", "strata") == [
        ("'@chr", "'-2+3", "12, 345", "'=SUM(A1)"),
        ("'@chr", "PASS", "'+cmd", strata[1]),
        ("'@chr", "PASS", "", "'1-5"),
        ("'@chr", "PASS", "", "'SEPT9"),
    ]
    frame = result.errors()
    assert frame.loc[0, ["contig", "FILTER", "AD"]].tolist() == [contig, "-2+3", "12,345"]
    assert frame["strata"].tolist() == strata


def test_no_errors_give_a_header_and_an_empty_frame():
    for calls in ([snp(5)], []):
        frame = scored(calls, calls).errors()
        assert frame.empty
        assert Path("out.errors.tsv").read_text() == "\t".join(frame.columns) + "\n"


def test_the_fields_are_those_of_the_chosen_sample():
    query = write_vcf("q.vcf", [snp(5, "0/1:11:5,6", "1/1:22:0,22", WITH_DEPTHS)], samples=("A", "B"))
    files = write_vcf("t.vcf", [snp(9)]), query, write_fasta("ref.fa", REFERENCE)
    for sample, expected in (("A", ("A/G", "11", "5,6")), ("B", ("G/G", "22", "0,22"))):
        compare(*files, "out", query_sample=sample, execution=SERIAL)
        assert rows("query_genotype", "DP", "AD")[0] == expected


def test_a_result_without_a_diagnosis_gives_what_its_list_of_errors_can():
    query = [snp(5, "0/1", "filter=q"), snp(41), deletion(109, 1)]
    result = scored([snp(5), deletion(101, 1, "1/1")], query, strata={"s": write_bed("s.bed", [(0, 50)])})
    old = without_diagnosis(result)
    same = ["contig", "position", "ref", "alt", "error", "type", "truth_genotype", "other_record", "strata"]
    pd.testing.assert_frame_equal(old.errors()[same], result.errors()[same])
    assert old.errors()["cause"].tolist() == ["filtered", "unexplained", "unexplained"]
    assert old.errors().loc[2, "query_genotype"] == "AA/A"
    assert best_filters(old) == []


def test_evidence_is_stored_and_shown():
    result = scored([snp(5)], [snp(21)])
    evidence = {"reads": np.array([3.0, np.nan]), "seen": Strings.of(["A/G", ""])}
    table = error_table(result).with_evidence(np.array([Cause.not_called, Cause.unsupported]), evidence)
    result.document["diagnosis"]["errors"] = json.loads(json.dumps(stored_errors(table)))
    frame = result.errors()
    assert frame.loc[0, ["cause", "reads", "seen"]].tolist() == ["not_called", 3, "A/G"]
    assert np.isnan(frame.loc[1, "reads"])


def test_a_damaged_or_newer_diagnosis_is_refused():
    result = scored([snp(5)], [snp(21)])
    result.document["diagnosis"]["errors"]["caller"] = scored([snp(5)], []).document["diagnosis"]["errors"]["caller"]
    with pytest.raises(InputError, match="damaged diagnosis"):
        result.errors()
    result.document["diagnosis"]["version"] += 1
    with pytest.raises(InputError, match="upgrade giab"):
        result.errors()


def test_random_errors_agree_with_the_scores_and_the_query_however_the_work_is_cut():
    rng = np.random.default_rng(4)
    reference = random_bases(60_000, 2, "AAAACGT")

    def variant(position):
        base = reference[position - 1]
        alleles = [f"{base} {'C' if base == 'A' else 'A'}", f"{reference[position - 1 : position + 1]} {base}"]
        return f"{position} {rng.choice([*alleles, f'{base} {base}A'])} {rng.choice(['0/1', '1/1'])}"

    sites = [start + step for start in range(100, 59_000, 4000) for step in range(0, 400, 8)]
    truth = [variant(position) for position in sites]
    calls = [row if rng.random() < 0.6 else variant(position) for row, position in zip(truth, sites, strict=True)]
    query = [
        f"{row}:{rng.integers(40)}:{rng.integers(20)},{rng.integers(20)} {WITH_DEPTHS} qual={rng.integers(99)} "
        f"filter={rng.choice(['PASS', 'q'], p=[0.8, 0.2])}"
        for row in rng.permutation(calls)
    ]
    files = write_vcf("t.vcf", truth), write_vcf("q.vcf", query), write_fasta("ref.fa", reference)
    result = compare(*files, "out", execution=SERIAL)
    cut = compare(*files, "cut", execution=Execution(threads=2, shard_size=7000))
    assert result.document["diagnosis"] == cut.document["diagnosis"]
    assert Path("out.errors.tsv").read_bytes() == Path("cut.errors.tsv").read_bytes()

    frame = Comparison.load("out.json").errors()
    pd.testing.assert_frame_equal(
        frame.replace("", np.nan), pd.read_csv("out.errors.tsv", sep="\t"), check_dtype=False, check_exact=False
    )
    scores = result.summary.xs("PASS", level="Filter").sum()
    assert frame["error"].value_counts().to_dict() == {
        "missed": scores["TRUTH.FN"] - scores["FN.gt"],
        "false": scores["QUERY.FP"] - scores["FP.gt"],
        "wrong_genotype": scores["FN.gt"],
    }
    written = {int(record[1]): record for record in body("q.vcf")}
    with_a_call = frame[frame["query_genotype"] != ""]
    assert len(with_a_call) > 300
    for row in with_a_call.itertuples():
        is_elsewhere = row.error != "false" and row.other_record
        record = written[int(row.other_record.split(":")[0]) if is_elsewhere else row.position]
        fields = sample_fields(record)
        assert (float(record[5]), record[6], int(fields["DP"]), fields["AD"]) == (row.QUAL, row.FILTER, row.DP, row.AD)
