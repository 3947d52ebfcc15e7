"""Write one HTML file, which needs no network, to explore a run, a batch or a bench."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder of a run, a batch or a bench")
    parser.add_argument("--out", metavar="FILE", help="the file to write (default: DIR/report.html)")


def run(args: argparse.Namespace) -> int:
    from conicarray.report.writing import write_report

    path = write_report(args.folder, args.out)
    print(f"Written to {path} ({path.stat().st_size / 1e6:.1f} MB)")
    return 0
