"""Look for the mistakes that twins can share: in units, structure, balances and behaviour.

examples:
  sdtwin audit world3 -o reports/audit
  sdtwin audit mine.mdl --check units
  sdtwin audit mine.mdl --rules audit.toml --json audit.json
"""

import argparse
from pathlib import Path

import sdtwin
from sdtwin.cli import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    parser.add_argument(
        "--check",
        dest="checks",
        metavar="NAME",
        action="append",
        default=[],
        help="run only this check; repeat for several: units, structure, ranges, conservation, "
        "time-step, extremes, expectations",
    )
    parser.add_argument(
        "--rules",
        metavar="FILE",
        action="append",
        default=[],
        help="add an audit file of waivers, conservation laws and expectations",
    )
    flags.add_scenarios(parser, "all")
    flags.add_engine(parser)
    flags.add_workers(parser)
    flags.add_json(parser)
    flags.add_report_folder(parser)


def execute(options: argparse.Namespace) -> int:
    from sdtwin.common.files import writable_file, writable_folder, write_json

    if options.output:
        writable_folder(options.output)
    if options.json:
        writable_file(options.json)
    audit = sdtwin.audit(
        options.model,
        checks=options.checks,
        scenarios=options.scenarios,
        rules=options.rules,
        engine=options.engine,
        output=options.output,
        workers=options.workers,
        progress=True,
    )
    if options.json:
        write_json(options.json, audit.to_json())
    print(audit)
    if options.output:
        print(f"report: {Path(options.output) / 'index.html'}")
    return 0 if audit.passed else 1
