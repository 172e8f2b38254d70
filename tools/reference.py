"""Write docs/algorithms.md from the provider. Usage: python -m tools.reference"""

from __future__ import annotations

from typing import Any

from .package import ROOT

PAGE = ROOT / "docs" / "algorithms.md"
_INTRODUCTION = """# Algorithms

This page is generated from the provider by `make reference`. Parameters in **bold** are required,
and those in *italics* are under Advanced. In `qgis_process` and scripts, give a choice by its
number. [formats.md](formats.md) lists the output fields.
"""


def _default(parameter: Any) -> str:
    if hasattr(parameter, "options"):
        return "; ".join(f"{n} {label}" for n, label in enumerate(parameter.options.values()))
    value = parameter.default
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _row(parameter: Any) -> str:
    mark = "**" if parameter.required else "*" if parameter.advanced else ""
    return (
        f"| {mark}`{parameter.name}`{mark} | {parameter.label}. {parameter.help} | "
        f"{_default(parameter)} |"
    )


def reference_page() -> str:
    from gravity_tc_plugin.algorithms import ALGORITHMS

    lines = [_INTRODUCTION]
    lines += [
        f"- [`{algorithm.ID}`](#{algorithm.ID}): {algorithm.TITLE}" for algorithm in ALGORITHMS
    ]
    described: dict[str, str] = {}
    # The algorithms that run several steps come last, and refer to the steps' own tables.
    for algorithm in sorted(ALGORITHMS, key=lambda algorithm: algorithm.GROUP[0] == "start"):
        lines += ["", f"## {algorithm.ID}", "", "\n\n".join(algorithm().paragraphs()), ""]
        lines += ["| Parameter | Meaning | Default, or choices |", "|---|---|---|"]
        shared: dict[str, list[str]] = {}
        for parameter in algorithm.PARAMETERS:
            first = described.setdefault(_row(parameter), algorithm.ID)
            if first != algorithm.ID and parameter.advanced:
                shared.setdefault(first, []).append(f"`{parameter.name}`")
            else:
                lines.append(_row(parameter))
        lines += [
            f"\nAs in [`{first}`](#{first}): {', '.join(names)}." for first, names in shared.items()
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference_page(), encoding="utf-8")
