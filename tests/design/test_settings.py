import re
from pathlib import Path

import pytest

from heterosis.errors import InputError
from heterosis.settings import Settings, parse_settings
from heterosis.wording import setting_paths
from tests.design.helpers import DESIGN


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ('{"model": {"prior": "t",}}', "not valid JSON.*line 1, column"),
        ("[1]", "must be a JSON object"),
        ("[" * 100_000, "cannot be read"),
        (b"\xff\x00\xfe", "cannot be read"),
        ('{"model": {"prior": "t", "prior": "normal"}}', "'prior' twice"),
        ({"seed": 1}, "Did you mean sampler.seed"),
        ({"model": {"priro": "t"}}, "model.priro is not a setting. Did you mean 'prior'"),
        ({"model": {"prior": "cauchy"}}, "model.prior should be 'modes', 'adaptive'.*not 'cauchy'"),
        ({"model": 3}, "model should be an object"),
        ({"sampler": {"chains": 1}}, "sampler.chains should be greater than or equal to 2, not 1"),
        ({"sampler": {"device": "gpu"}}, "'cuda' or 'cuda:N', not 'gpu'"),
        ('{"model": {"fixed": {"nu": NaN}}}', "model.fixed.nu should be a finite number"),
        ({"design": {"parent1": ["A"], "parent2": ["B"]}}, "at least one .* in hybrid"),
        ({"design": DESIGN | {"where": {"a": None}}}, "give 'a' a value or a list"),
        ({"design": {"crosses": [{"hybrid": "F"}]}}, "design.crosses.0.parent1 is missing"),
        (
            {"design": DESIGN | {"crosses": [{"parent1": "A", "hybrid": "F", "parent2": "B"}]}},
            "not both",
        ),
        ({"design": DESIGN | {"exclude": ["a\0"]}}, "NUL"),
        ('{"model": {"fixed": {"\\ud800": 1}}}', "settings"),
    ],
    ids=range(18),
)
def test_a_fault_is_named_in_plain_words(given, message):
    with pytest.raises(InputError, match=message):
        parse_settings(given)


def test_a_message_stays_short_whatever_was_sent():
    with pytest.raises(InputError) as caught:
        parse_settings({f"{n}" + "x" * 10_000: 1 for n in range(100)})
    assert len(str(caught.value)) < 2000


def test_a_copy_that_skipped_validation_is_checked():
    settings = Settings()
    sampler = settings.sampler.model_copy(update={"chains": 0})
    with pytest.raises(InputError, match="chains"):
        parse_settings(settings.model_copy(update={"sampler": sampler}))


def test_a_lone_name_or_number_stands_for_a_list():
    text = '\ufeff{"design": {"parent1": "A", "hybrid": 12, "parent2": [3], "covariates": "day"}}'
    design = parse_settings(text).design
    assert (design.parent1, design.hybrid, design.parent2) == (["A"], ["12"], ["3"])
    assert design.covariates == ["day"]


@pytest.mark.parametrize(
    ("given", "prior"),
    [
        ({}, "modes"),
        ({"model": {"shape": "auto"}}, "adaptive"),
        ({"model": {"fixed": {"bend": 0}}}, "adaptive"),
        ({"model": {"normalization": "sampled"}}, "adaptive"),
        ({"sampler": {"method": "classic"}}, "normal"),
        ({"model": {"likelihood": "normal"}}, "normal"),
        ({"model": {"prior": "spike_slab"}, "sampler": {"method": "classic"}}, "spike_slab"),
    ],
)
def test_the_default_prior_is_one_that_the_sampler_has(given, prior):
    settings = parse_settings(given)
    assert settings.model.prior == prior
    assert parse_settings(settings.model_dump_json()) == parse_settings(settings) == settings


@pytest.mark.parametrize(
    ("given", "warmup"),
    [
        ({}, 100),
        ({"design": {**DESIGN, "split_by": ["tissue"]}}, 100),
        ({"design": {**DESIGN, "across": ["tissue"]}}, 200),
        ({"model": {"prior": "adaptive"}}, 200),
        ({"model": {"likelihood": "alleles"}}, 200),
        ({"sampler": {"method": "classic"}}, 200),
        ({"model": {"prior": "adaptive"}, "sampler": {"warmup": 100}}, 100),
    ],
)
def test_only_a_trio_under_modes_has_the_short_warm_up_by_default(given, warmup):
    settings = parse_settings(given)
    assert settings.sampler.warmup == warmup
    assert parse_settings(settings.model_dump_json()) == parse_settings(settings) == settings


def test_the_manual_lists_exactly_the_settings_with_their_defaults():
    text = (Path(__file__).parents[2] / "docs" / "settings.md").read_text()
    rows = dict(re.findall(r"^\| `([a-z0-9_]+\.[a-z0-9_.]+)` \|([^|]*)\|", text, re.MULTILINE))
    paths = set(setting_paths(Settings))
    assert set(rows) == {path for path in paths if not any(p.startswith(f"{path}.") for p in paths)}
    defaults = Settings(design=DESIGN).model_dump()
    for path, stated in rows.items():
        value = defaults
        for part in path.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        if isinstance(value, str | int | float) and path != "design.column":
            assert stated.strip(" `") == str(value).lower(), path
