"""Lets ``python -m sdtwin`` stand for the ``sdtwin`` command."""

from sdtwin.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
