"""Count what comes of users' mistakes. Usage: python -m benchmarks.mistakes [MISTAKE...]

Each mistake is made in simulated surveys that are otherwise sound. With none named, all are made.
Every survey is seeded, so a second run prints the same.
"""

from __future__ import annotations

import argparse
from collections import Counter

from tests.workflows.field_survey import simulate
from tests.workflows.mistakes import (
    MISTAKES,
    OUTCOMES,
    PASSES,
    UNREVEALABLE,
    cause,
    gravity_misses,
    sound_run,
    trial,
)


def print_shares(name: str, counts: Counter[str]) -> None:
    total = sum(counts.values())
    shares = [f"{100 * counts[outcome] / total:.0f} %" for outcome in OUTCOMES]
    print(f"| {name} | {' | '.join(shares)} |", flush=True)


def mistakes(names: list[str], seeds: int, skipped: int, show_all: bool) -> None:
    print(f"## {len(names)} mistakes, each in {seeds} surveys\n")
    print(f"| mistake | {' | '.join(OUTCOMES)} |")
    print("|---|" + "--:|" * len(OUTCOMES))
    in_all: Counter[str] = Counter()
    details = []
    for name in names:
        chosen = MISTAKES[name].seeds(skipped + seeds)[skipped:]
        trials = {seed: trial(MISTAKES[name], seed) for seed in chosen}
        counts = Counter(result.outcome for result in trials.values())
        print_shares(name.replace("_", " "), counts)
        in_all += counts
        for seed, result in trials.items():
            if show_all or result.outcome not in PASSES:
                details.append(f"- {name}, seed {seed} ({simulate(seed)}), {result}")
    print_shares("all", in_all)
    print(f"\nRuns: {dict(in_all)}")
    print("", *details, sep="\n")
    print("\n## Mistakes that no data can reveal\n")
    for description, reason in UNREVEALABLE.items():
        print(f"- {description}. {reason}")


def sound_surveys(count: int) -> None:
    seeds_by_cause: dict[str, list[int]] = {}
    for seed in range(count):
        for text in {cause(message) for message in sound_run(seed).messages}:
            seeds_by_cause.setdefault(text, []).append(seed)
    warned = sum(bool(sound_run(seed).messages) for seed in range(count))
    wrong = [seed for seed in range(count) if gravity_misses(seed, sound_run(seed))]
    print(f"## {count} sound surveys\n")
    print(f"With a warning: {warned} ({100 * warned / count:.1f} %).")
    print(f"With gravity beyond its errors: {len(wrong)}, seeds {wrong}.\n")
    for text, seeds in sorted(seeds_by_cause.items(), key=lambda item: -len(item[1])):
        print(f"- {len(seeds)}, seeds {seeds[:8]}: {text}")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MISTAKE", help="a function's name")
    parser.add_argument("--seeds", type=int, default=5, help="surveys for each mistake")
    # The checks were written with each mistake's first ten surveys in view.
    parser.add_argument("--skip", type=int, default=10, help="surveys to pass over first")
    parser.add_argument("--sound", type=int, default=200, help="surveys with no mistake")
    parser.add_argument("--all", action="store_true", help="list the runs that pass, too")
    options = parser.parse_args()
    for name in options.names:
        if name not in MISTAKES:
            parser.error(f"There is no mistake {name}. Choose from {', '.join(MISTAKES)}.")
    if options.sound > 0:
        sound_surveys(options.sound)
    if options.seeds > 0:
        mistakes(options.names or list(MISTAKES), options.seeds, options.skip, options.all)


if __name__ == "__main__":
    main()
