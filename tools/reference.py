"""Write docs/algorithms.md from the provider. Usage: python -m tools.reference

The HTML manual makes a page of each section, for its algorithm's Help button. So each is complete.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from .package import ROOT

PAGE = ROOT / "docs" / "algorithms.md"
_INTRODUCTION = """# Algorithms

Parameters are listed as in the dialogs, with the advanced ones by step. In `qgis_process` and
scripts, give a parameter by its name in capitals, and a choice by its number.
[formats.md](formats.md) lists the output fields. `make reference` writes these pages from the
provider.

| Toolbox group | Algorithm | Id |
|---|---|---|"""
# The pages that say more about an algorithm.
_FURTHER = {
    "example_data": "tutorial marine",
    "survey_to_map": "tutorial checks review dems gridding layers reports sheet",
    "stations_to_map": "tutorial dems gridding layers reports sheet",
    "import_readings": "formats checks",
    "adjust_network": "checks review repeat-surveys methods formats",
    "compare_surveys": "repeat-surveys formats",
    "marine_reduce": "marine formats",
    "marine_crossovers": "marine formats",
    "download_dems": "downloads dems",
    "terrain_correction": "dems methods ground terrain-errors tolerance large-runs formats",
    "isostatic_correction": "ground dems formats",
    "reduce": "methods checks formats",
    "terrain_inspect": "dems methods",
    "terrain_hammer": "dems methods formats",
    "grid": "gridding layers reports",
    "grid_filter": "methods layers",
    "estimate_density": "methods reports",
    "forward_model": "tutorial methods",
    "map_sheet": "sheet layers",
    "profile": "profile",
}
_USUAL_FURTHER = "methods formats"


def _literal(text: str) -> str:
    """Plain text as Markdown."""
    return re.sub(r"[\\`*|<\[]|(?<!\w)_", r"\\\g<0>", text)


def _default(parameter: Any) -> str:
    from gravity_tc_plugin.parameters import Choice, Output, Switch

    if isinstance(parameter, Choice):
        labels = [f"{n}: {_literal(label)}" for n, label in enumerate(parameter.options.values())]
        return "<br>".join([f"{labels[0]} (default)", *labels[1:]])
    if parameter.required:
        return "Required"
    if isinstance(parameter, Output):
        return "Made in the dialog" if parameter.made else "Skipped"
    value = parameter.default
    if isinstance(parameter, Switch):
        return "On" if value else "Off"
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _table(heading: str, parameters: Sequence[Any]) -> list[str]:
    if not parameters:
        return []
    rows = [
        f"| {_literal(one.label)}<br>`{one.name}` | {_literal(one.help)} | {_default(one)} |"
        for one in parameters
    ]
    return ["", f"### {heading}", "", "| Parameter | Meaning | Default |", "|---|---|---|", *rows]


def _further(algorithm: Any) -> str:
    links = []
    for name in _FURTHER.get(algorithm.ID, _USUAL_FURTHER).split():
        page = PAGE.with_name(f"{name}.md")
        if page.exists():
            heading = page.read_text(encoding="utf-8").partition("\n")[0]
            links.append(f"[{heading.lstrip('# ').partition(':')[0]}]({page.name})")
    return f"See also: {' · '.join(links)}"


def _section(algorithm: Any) -> list[str]:
    from gravity_tc_plugin.form import arrange

    place = f"**{algorithm.TITLE}** is in the toolbox under *{algorithm.GROUP[1]}*"
    lines = ["", f"## {algorithm.ID}", "", f"{place}. Its id is `gravitytc:{algorithm.ID}`."]
    for paragraph in algorithm().paragraphs():
        lines += ["", _literal(paragraph)]
    lines += ["", _further(algorithm)]
    form = arrange(algorithm.PARAMETERS)
    lines += _table("Inputs", form.plain)
    lines += _table("Outputs", form.outputs)
    if algorithm.NUMBERS:
        lines += ["", "It also gives these numbers to a model or a script:", ""]
        lines += [f"- `{name}`: {_literal(label)}" for name, label in algorithm.NUMBERS]
    for step, parameters in form.advanced.items():
        lines += _table(f"Advanced: {step.value}" if step else "Advanced", parameters)
    return lines


def reference_page() -> str:
    from gravity_tc_plugin.algorithms.catalogue import ALGORITHMS

    algorithms = sorted(ALGORITHMS, key=lambda algorithm: algorithm.GROUP[1])
    lines = [_INTRODUCTION]
    lines += [f"| {one.GROUP[1]} | [{one.TITLE}](#{one.ID}) | `{one.ID}` |" for one in algorithms]
    for algorithm in algorithms:
        lines += _section(algorithm)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference_page(), encoding="utf-8")
