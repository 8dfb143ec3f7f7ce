import numpy as np
import pytest

from callers.annotations import ANNOTATIONS, column_of
from callers.sites import Candidates, Sites
from giab import InputError
from giab.columns.strings import Strings
from giab.genome.variants import Edits
from integrate.benchmark.arbitration.bias_models import BiasModels, Cutoffs, Examples
from integrate.benchmark.arbitration.by_site import _OF_A_SITE, _settle, _step_names, _Votes
from integrate.benchmark.biases import BIASES, SYSTEMATIC
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import PRESETS, NetThreshold, Settings, load_settings
from integrate.evidence.matched_calls import ALLELES, GENOTYPES
from integrate.evidence.rules import Decisions
from tests.support.helpers import stretch_of

LIKELIHOODS = {"ref": (0, 90, 900), "het": (400, 0, 400), "hom": (900, 90, 0), "unsure": (5, 0, 30)}
OF_CALL_SETS = {"REF": (0, 60, 60), "HET": (50, 0, 50), "HOM": (99, 99, 0), "LOW": (25, 0, 25)}


def votes_of(calls, biased):
    """`calls` is like 'a:het b:REF': the platform, and a genotype from reads or, in capitals, from a call set."""
    platforms, words = zip(*(call.split(":") for call in calls.split()), strict=True)
    shape, is_call = (1, len(words)), np.array([word.isupper() for word in words])
    likelihoods, tranches = np.full((*shape, len(GENOTYPES)), 9999.0), np.zeros((*shape, len(BIASES)))
    likelihoods[0, :, :3] = [(LIKELIHOODS | OF_CALL_SETS)[word] for word in words]
    for (dataset, bias), tranche in biased.items():
        tranches[0, dataset, bias] = tranche
    no_reads, ordinary = np.zeros((*shape, ALLELES), int), np.zeros((*shape, len(ANNOTATIONS)))
    genotypes = DatasetGenotypes(
        np.ones(shape, bool),
        likelihoods,
        no_reads,
        np.full(shape, 30),
        ordinary,
        tranches,
        is_call[None],
        is_work_limited=np.zeros(shape, bool),
    )
    return genotypes, StudyDesign(words, platforms, np.arange(len(words)), is_call, is_call & False)


def outcome_of(genotypes, design, settings):
    stretch = stretch_of("ACGTACGT")
    sites = Sites.discovered(Candidates(Edits(np.array([3]), np.array([4]), Strings.of("A")), np.ones(1)), stretch)
    consensus, step = _settle(genotypes, sites.is_snp, settings)
    votes = _Votes(sites, stretch, genotypes, consensus, step == 0, design, settings)
    reason = Reason(Decisions.of(_OF_A_SITE, votes, settings).outcomes(Reason.PASS)[0])
    return f"{reason.name} {'/'.join(map(str, consensus.alleles[0]))} {_step_names(settings)[step[0]] or 'none'}"


def filtered(*datasets):
    return {(dataset, bias): 100 for dataset in datasets for bias in range(len(BIASES))}


@pytest.mark.parametrize(
    ("calls", "biased", "outcome"),
    [
        ("a:het a:het a:het", {}, "PASS 0/1 all"),
        ("a:het a:het", {}, "MappingBias 0/1 all"),
        ("a:het a:unsure", {}, "WeakEvidence 0/1 none"),
        ("a:het a:het a:het a:het b:ref", {}, "ConflictingGenotypes 0/1 none"),
        ("a:het a:het a:het a:het a:het b:ref", {}, "PASS 0/1 all"),
        ("a:het a:het b:ref c:ref", {(0, 0): 99.9, (1, 0): 96}, "PASS 0/0 systematic_95"),
        ("a:hom a:hom a:hom b:het", {(3, 1): 99.9}, "PASS 1/1 alignment_99.5"),
        # Looking like a systematic error never removes a reference call, and mapping never removes any.
        ("a:het a:het b:ref", {(2, 0): 100, (2, 2): 100}, "ConflictingGenotypes 0/1 none"),
        ("a:het a:het a:het", {(0, 3): 96, (1, 3): 96}, "AlleleBalance 0/1 all"),
        # GIAB's rules for call sets
        ("a:HET b:HET", filtered(0, 1), "AllFiltered 0/1 all"),
        ("a:LOW b:LOW", {}, "WeakEvidence 0/1 none"),
        ("a:het b:het c:het d:het e:het f:REF", {}, "ConflictingGenotypes 0/1 none"),
        ("a:HET b:HET c:HET d:REF", filtered(3), "PASS 0/1 unfiltered"),
        ("a:HET a:HET a:HOM", filtered(2), "ConflictingGenotypes 0/1 unfiltered"),
    ],
)
def test_worked_examples_by_record(calls, biased, outcome):
    assert outcome_of(*votes_of(calls, biased), PRESETS["zook2014"]) == outcome


def test_strand_bias_is_pooled_over_a_platforms_datasets():
    for calls, is_biased in (("a:het a:het", True), ("a:het b:het", False)):
        genotypes, design = votes_of(calls, {})
        genotypes.annotations[..., column_of("OneStrand")] = 5
        consensus, _ = _settle(genotypes, np.ones(1, bool), Settings())
        assert consensus.is_one_stranded(genotypes, np.ones(1, bool), design, Settings())[0] == is_biased


@pytest.mark.parametrize(
    ("calls", "biased", "likelihoods"),
    [
        ("a:unsure a:het", {}, [400, 0, 400]),
        ("a:het a:REF", {}, [0, 0, 60]),
        ("a:REF a:het", filtered(0), [400, 0, 400]),
    ],
)
def test_a_dataset_has_one_vote_however_many_callers_ran_on_it(calls, biased, likelihoods):
    genotypes, design = votes_of(calls, biased)
    merged = genotypes.by_dataset(
        StudyDesign(("one",), ("a",), np.zeros(2, int), design.is_call_set, design.is_assembly), 20
    )
    assert merged.likelihoods[0, :, :3].tolist() == [likelihoods]


@pytest.mark.parametrize(("sites", "preset"), [(10, "default"), (5000, "default"), (5000, "zook2014")])
def test_tranches_are_percentiles_or_else_plain_rules(sites, preset):
    rng = np.random.default_rng(0)
    training, fresh = rng.normal(5, 1, (sites, len(ANNOTATIONS))), rng.normal(5, 1, (5000, len(ANNOTATIONS)))
    training[:, column_of("MQ")] = 60  # constant, as it often is
    fresh[0, column_of("FS")] = 60
    models = BiasModels.fit(
        Examples.of(np.full(sites, 3), np.arange(sites), training, np.ones(sites, bool)), PRESETS[preset]
    )
    tranches = models.tranches(np.full(5000, 3), fresh)[:, SYSTEMATIC]
    assert tranches[0] == 100
    assert ("heterozygous SNPs" in models.untrained) == (sites == 10)
    assert (tranches[1:] > 90).mean() == pytest.approx(0 if sites == 10 else 0.1, abs=0.02)


def test_a_call_sets_filter_cuts_five_percent_from_the_right_tails():
    training, fresh = np.random.default_rng(0).normal(size=(2, 20_000, 3))
    examples = Examples.of(np.ones(20_000, int), np.arange(20_000), training, np.ones(20_000, bool))
    cutoffs = Cutoffs.fit(examples, ("QD", "FS", "DP"), Settings())
    assert cutoffs.exceeded(fresh, np.ones(20_000, bool)).mean() == pytest.approx(0.05, abs=0.006)
    extremes = np.concatenate([9 * np.eye(3), -9 * np.eye(3)])
    assert cutoffs.exceeded(extremes, np.ones(6, bool)).tolist() == [False, True, True, True, False, True]
    assert cutoffs.untrained == ["indels"]


def test_a_file_overrides_the_preset(tmp_path):
    (tmp_path / "s.toml").write_text("quorum = 3\ntranches = [99, 90.5]\nhet_snp.margin = 50\n")
    settings = load_settings("zook2014", tmp_path / "s.toml")
    assert (settings.quorum, settings.tranches, settings.het_snp) == (3, (99, 90.5), NetThreshold(50, 6.8))
    assert settings.yes_to_no == 5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("qorum = 3", "did you mean quorum"),
        ("quorum = 0", "1 or more"),
        ("quorum = 2.5", "whole number"),
        ("by_locus = 1", "true or false"),
        ("het_snp = 3", "table of margin"),
        ("het_snp.margin = nan", "het_snp.margin"),
        ("quorum: 3", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml.*{words}"):
        load_settings("default", tmp_path / "s.toml")
