"""Fit parameters to claims or observations, and report the error on data held out.

examples:
  sdtwin calibrate india --vary tfn=5:7 --claims "table-6-run1-*" --hold-out "table-5-*"
  sdtwin calibrate world3 --vary len=24:34 dcfsn=3:5 --observations world-un --hold-out-from 2000
  sdtwin calibrate mine.mdl --vary infectivity=0:0.1 --observations cases.csv -o fitted.toml
"""

import argparse

import sdtwin
from sdtwin.cli import flags
from sdtwin.cli.delivery import check_destinations, deliver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add_vary(parser)
    flags.add_files(parser, "--claims", "to fit: a claims file, or the model's by name or pattern")
    flags.add_files(parser, "--observations", "to fit: a table of them, or the model's by name")
    flags.add_names(parser, "--hold-out", "claims or observed columns to report but not fit")
    parser.add_argument(
        "--hold-out-from", metavar="YEAR", type=flags.number, help="hold out all from this time on"
    )
    parser.add_argument(
        "--trials",
        metavar="N",
        type=flags.count,
        help="about how many to allow (default: 1000 a parameter, 150 on PySD)",
    )
    flags.add_seed(parser)
    flags.add_scenario(parser)
    flags.add_engine(parser)
    flags.add_overrides(parser)
    flags.add_workers(parser)
    flags.add_json(parser)
    flags.add_report(parser)
    parser.add_argument("-o", "--output", metavar="FILE.toml", help="write the fit as a scenario")


def execute(options: argparse.Namespace) -> int:
    check_destinations(options.json, options.report)
    fit = sdtwin.calibrate(
        options.model,
        vary=options.vary,
        claims=options.claims,
        observations=options.observations,
        hold_out=options.hold_out,
        hold_out_from=options.hold_out_from,
        trials=options.trials,
        seed=options.seed,
        scenario=options.scenario,
        engine=options.engine,
        overrides=dict(options.overrides),
        dt=options.dt,
        until=options.until,
        output=options.output,
        report=options.report,
        workers=options.workers,
        progress=True,
    )
    deliver(fit, options.json, options.report)
    if options.output:
        print(f"\nscenario: {options.output}")
    return 0
