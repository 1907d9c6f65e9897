"""Scores, refits or ablates the constants of `fused`, on folds of the surveys."""

import argparse
import os
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, geometric_mean

from tuning import cases, constants, fit, loss
from tuning.kernel import TunableKernel


def print_table(results: list[loss.Result], group: Callable[[cases.Case], str]) -> None:
    groups = defaultdict(list)
    for result in results:
        groups[group(result.case)].append(result)
    print(f"{'':36}   loss  median m   95% m  radius m  holds  blunders  GPS set aside")
    for name, members in groups.items():
        _, losses, medians, p95s, radii, holds, blunders, set_aside = zip(*members)
        print(
            f"{name:36} {fmean(losses):6.3f} {geometric_mean(medians):9.1f} "
            f"{geometric_mean(p95s):7.0f} {geometric_mean(radii):9.0f} {fmean(holds):6.1%} "
            f"{fmean(blunders):9.2%} {fmean(set_aside):14.2%}"
        )
    print(f"total loss {loss.total(results):.4f}")


def leave_cities_out(
    kernel: TunableKernel, every: list[cases.Case], losses: fit.Losses, minutes: float
) -> None:
    """Each city's median error on its plain folds, after a fit with it and one without it.

    Today's values have seen every city, so these fits start from the middle of each range.
    """
    fitted = [fit.centred(constant) for constant in constants.read() if constant.fitted]
    weights = dict(enumerate(loss.weights(every)))
    with_all = fit.fit(losses, weights, fitted, minutes)
    print("city        median m, in the fit  median m, left out")
    for city in dict.fromkeys(case.city for case in every):
        others = {
            number: weight for number, weight in weights.items() if every[number].city != city
        }
        without = fit.fit(losses, others, fitted, minutes)
        own = [case for case in every if case.city == city and case.scenario == "plain"]
        inside_m, outside_m = (
            geometric_mean(r.median_m for s in range(3) for r in fit.run(kernel, own, values, s))
            for values in (with_all, without)
        )
        print(f"{city:11} {inside_m:20.1f} {outside_m:19.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tuning", description=__doc__)
    parser.add_argument(
        "job",
        choices=("score", "fit", "cities", "ablate"),
        help="print the errors; refit and rewrite the constants; refit with each city left out; "
        "or try each constant at the ends of its range",
    )
    parser.add_argument("--minutes", type=float, default=20, help="for each fit (default: 20)")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--cache",
        type=Path,
        default=constants.ROOT / "build" / "tuning",
        help="keeps the folds' maps; delete it after a change to the builder",
    )
    args = parser.parse_args()
    every, kernel = cases.load(args.cache), TunableKernel()
    weights = dict(enumerate(loss.weights(every)))
    fitted = [constant for constant in constants.read() if constant.fitted]
    if args.job == "score":
        results = fit.run(kernel, every, {}, 0)
        print_table(results, lambda case: case.scenario)
        print_table([r for r in results if r.case.scenario == "plain"], lambda c: c.data_set)
        return
    with fit.workers(kernel, every, args.workers) as losses:
        if args.job == "cities":
            leave_cities_out(kernel, every, losses, args.minutes)
        elif args.job == "ablate":
            print(f"{'rise of the loss, with':28} the lowest  the highest")
            for constant, at_low, at_high in fit.ablate(losses, weights, fitted):
                print(f"{constant.name:28} {at_low:+10.3f} {at_high:+12.3f}", flush=True)
        else:
            values = fit.fit(losses, weights, fitted, args.minutes)
            before, after = losses([({}, weights, 0), (values, weights, 0)])
            print(f"loss {before:.4f} before, {after:.4f} after")
            if after < before:
                constants.write(values)
                print(f"rewrote {constants.FUSED_HEADER.relative_to(constants.ROOT)}")


if __name__ == "__main__":
    main()
