"""Writes docs/commands.md, docs/python.md, docs/rules.md and docs/settings.md from the code."""

import ast
import inspect
import re
from dataclasses import is_dataclass
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import click

from giab.cli import COMMANDS, cli
from integrate.benchmark.arbitration import by_locus, by_site
from integrate.benchmark.settings import PRESETS, RETIRED, NetThreshold, Settings, Veto
from reports.diagnosis.reads import rules as diagnosis

DOCS = Path(__file__).resolve().parents[1] / "docs"
GENERATED = "<!-- Written by `make docs`; edit the code, not this page. -->"
SHARED_OPTIONS = ("threads", "scheduler", "quiet", "debug")
PYTHON_INTRODUCTION = """\
These names are the public interface, and keep working in later releases. Each can be imported from `giab`, as in
`from giab import compare, gate`, or from the package that it is listed under. Arguments mean what the options of the
same [command](commands.md) do. Paths are strings or path objects. Bad input raises `giab.InputError`, and notices go
to the `giab` logger. [Tables](tables.md) lists the columns of every DataFrame.

Wherever a function takes a BED file, it also takes a `pybedtools.BedTool` or a DataFrame. A DataFrame has the columns
`chrom`, `start` and `end`, counted as in a BED; if it has no titles, those are its first three.

The packages `callers`, `integrate` and `reports` have everyday names. If a module of your own with such a name is
found first, importing from `giab` raises an `ImportError` that names the file."""
# These tables have other members, which are the built-in callers' own.
PLUGIN_MEMBERS = {
    "Window": ("contig", "start", "reference", "base_counts", "is_haploid"),
    "Candidates": ("of",),
    "Sites": ("positions", "refs", "alts", "is_snp"),
    "Calls": ("likelihoods", "genotypes", "confidence", "allele_depths", "depth", "quality", "filters"),
    "Field": ("section", "name", "description", "number", "type"),
}


def option_table(command, wanted):
    context = click.Context(command)
    options = [option for option in command.params if isinstance(option, click.Option) and wanted(option.name)]
    records = [option.get_help_record(context) for option in options]
    rows = [f"| `{flags}` | {' '.join(text.split())} |" for flags, text in filter(None, records)]
    rows = [re.sub(r"(?<=\S)\|(?=\S)", r"\\|", row) for row in rows]
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows]) if rows else ""


def paragraph(text):
    if not text.startswith("\b"):
        return text
    title, *lines = text.removeprefix("\b\n").splitlines()
    code = inspect.cleandoc("\n".join(["", *lines]))
    return f"```sh\n{code}\n```" if title.startswith("Example") else f"{title}\n\n```toml\n{code}\n```"


def commands_page():
    commands = {name: cli.get_command(None, name) for name in COMMANDS}
    parts = ["# Commands", GENERATED, "Several commands share these options. Each one's `--help` lists those it takes."]
    parts.append(option_table(commands["call"], SHARED_OPTIONS.__contains__))
    for name, command in commands.items():
        parts.append(f"## {' '.join([name, *command.collect_usage_pieces(click.Context(command))[1:]])}")
        parts += map(paragraph, inspect.cleandoc(command.help).split("\n\n"))
        parts.append(option_table(command, lambda option: option not in SHARED_OPTIONS))
    return "\n\n".join(filter(None, parts)) + "\n"


def signature(name, function):
    whole = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in whole.parameters.values() if one.name not in ("self", "cls")]
    return (
        f"`{name}{inspect.Signature(bare)} -> {getattr(whole.return_annotation, '__name__', whole.return_annotation)}`"
    )


def members(kind):
    def is_public(name):
        return name in PLUGIN_MEMBERS[kind.__name__] if kind.__name__ in PLUGIN_MEMBERS else not name.startswith("_")

    for name, annotation in inspect.get_annotations(kind).items():
        if is_public(name):
            yield f"- `{name}: {annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)}`"
    for name, member in vars(kind).items():
        function = getattr(member, "fget", None) or getattr(member, "func", None) or getattr(member, "__func__", member)
        if inspect.isfunction(function) and is_public(name):
            is_called = function is member or isinstance(member, classmethod)
            about = " ".join((function.__doc__ or "").split())
            yield f"- {signature(name, function) if is_called else f'`{name}`'} {about}".rstrip()


def python_page():
    parts = ["# Python", GENERATED, PYTHON_INTRODUCTION]
    packages = list(map(import_module, ("giab", "callers", "integrate", "reports")))
    for number, package in enumerate(packages):
        parts.append(f"## {package.__name__}")
        handed_on = {name for later in packages[number + 1 :] for name in later.__all__}
        for name in sorted(set(package.__all__) - handed_on):
            if inspect.isclass(item := getattr(package, name)):
                parts += [f"### {name}", inspect.getdoc(item), "\n".join(members(item))]
            elif callable(item):
                parts += [f"### {name}", signature(name, item), inspect.getdoc(item)]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_toml(value):
    if is_dataclass(value):
        return "{ " + ", ".join(f"{name} = {as_toml(part)}" for name, part in vars(value).items()) + " }"
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def table(titles, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [titles, ["---"] * len(titles), *rows])


def settings_page():
    def meanings(kind):
        """The docstring under each field."""
        body = ast.parse(inspect.getsource(kind)).body[0].body
        return {one.target.id: after.value.value for one, after in pairwise(body) if isinstance(one, ast.AnnAssign)}

    rows = []
    for name, meaning in meanings(Settings).items():
        values = [f"`{as_toml(getattr(preset, name))}`" for preset in PRESETS.values()]
        rows.append([f"`{name}`", *values, meaning])
    parts = [
        "# Integration settings",
        GENERATED,
        "`giab integrate --preset` chooses a column, and a TOML file given to `--settings` overrides any row.\n"
        "[Building a benchmark](integrating.md#settings) has an example.",
        table(["Setting", *(f"`{name}`" for name in PRESETS), "Meaning"], rows),
    ]
    retired = ", ".join(f"`{name}`" for name in RETIRED)
    parts.append(
        "Those from `most_risk` to `use_phase` apply only by locus, and those from `yes_to_no` to `spanning_flank`\n"
        "only by record. A setting that has no effect is accepted with a notice.\n"
        f"These have none by either method: {retired}."
    )
    for title, kind in {"Keys of a likelihood threshold": NetThreshold, "Keys of a veto": Veto}.items():
        keys = [[f"`{name}`", meaning] for name, meaning in meanings(kind).items()]
        parts += [f"## {title}", inspect.getdoc(kind), table(["Key", "Meaning"], keys)]
    return "\n\n".join(parts) + "\n"


def rules_page():
    def section(title, introduction, outcome, rules):
        rows = [
            [f"`{rule.outcome.name}`", rule.condition[0].upper() + rule.condition[1:], rule.source] for rule in rules
        ]
        return [f"## {title}", introduction, table([outcome, "When", "Source"], rows)]

    parts = [
        "# Rules",
        GENERATED,
        "In each table, the first rule that applies decides. A limit in code font is a [setting](settings.md).",
        *section("Leaving a locus out", "This is how `giab integrate` decides by default.", "Reason", by_locus.RULES),
        *section("Leaving a record out", "This is how `--preset zook2014` decides.", "Reason", by_site.RULES),
        *section(
            "The cause of an error",
            "A `filtered` error is named first, and one that no rule fits is `unexplained`. The source is the data on\n"
            "which the rule was shown to be needed. [Benchmarks](benchmarks.md#causes-from-reads) has the figures.",
            "`cause`",
            diagnosis.RULES,
        ),
    ]
    return "\n\n".join(parts) + "\n"


PAGES = {"commands.md": commands_page, "python.md": python_page, "rules.md": rules_page, "settings.md": settings_page}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (DOCS / page).write_text(text())
