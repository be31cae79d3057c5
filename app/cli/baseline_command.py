"""Record a model's equations and results, check it against them, or accept a change.

examples:
  sdtwin baseline record mine.mdl
  sdtwin baseline check mine.mdl
  sdtwin baseline accept mine.mdl --reason "Recoveries now follow the 1927 paper"
"""

import argparse

import sdtwin
from sdtwin.cli import flags
from sdtwin.common.errors import InputError

FORMAT = 1

_ACTIONS = {
    "record": ("write a first baseline", "all"),
    "check": ("fail if a result has moved, and name what changed", "those in the baseline"),
    "accept": ("replace the baseline, giving a reason", "those in the baseline; others are added"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION", dest="action")
    for name, (summary, scenarios) in _ACTIONS.items():
        everything = "" if name == "record" else "; without MODEL, for every built-in model"
        examples = [line for line in (__doc__ or "").splitlines() if f"baseline {name} " in line]
        action = actions.add_parser(
            name,
            help=summary,
            description=summary + everything,
            epilog="\n".join(["examples:", *examples]),
            formatter_class=parser.formatter_class,
            allow_abbrev=False,
        )
        flags.add_model(action, nargs="*" if everything else "+")
        flags.add_scenarios(action, scenarios)
        text = "the baseline's .json file, or its folder (default: baselines)"
        action.add_argument("--baseline", metavar="PATH", help=text)
        flags.add_json(action)
        if name == "accept":
            action.add_argument("--reason", required=True, help="why; it is kept in the baseline")


def execute(options: argparse.Namespace) -> int:
    from sdtwin.cli.delivery import check_file
    from sdtwin.common.files import write_json

    models = options.model or list(sdtwin.list_models())
    if len(models) > 1 and (options.baseline or "").lower().endswith(".json"):
        raise InputError("holds one model; for several, give a folder", options.baseline)
    if options.json:
        check_file(options.json)
    act = getattr(sdtwin, f"{options.action}_baseline")
    reason = {"reason": options.reason} if options.action == "accept" else {}
    results = []
    for model in models:
        results.append(act(model, scenarios=options.scenarios, baseline=options.baseline, **reason))
        print(results[-1], flush=True)
    passed = all(result.passed for result in results)
    if options.json:
        documents = [result.to_json() for result in results]
        write_json(options.json, {"format": FORMAT, "passed": passed, "models": documents})
    if any(result.scenarios and not result.passed for result in results):
        print('If the change is meant: sdtwin baseline accept MODEL --reason "..."')
    return 0 if passed else 1
