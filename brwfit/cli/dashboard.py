"""`brwfit dashboard` serves a study's trials in the Optuna dashboard."""

import argparse
import sys

from brwfit.cli.options import add_folder, whole

USAGE = "DIR"
EXAMPLES = "examples:\n  brwfit dashboard results/wt\n  brwfit dashboard results/wt --port 8090 --no-browser\n"


def declare(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("--port", type=whole(0, 65535), metavar="N", help="on 127.0.0.1 (default: 8080, or a free one)")
    parser.add_argument("--no-browser", action="store_true", help="print the address without opening it")


def run(options: argparse.Namespace) -> None:
    import webbrowser

    from brwfit.report.dashboard import HOST, dashboard_server
    from brwfit.study.folder import StudyFolder

    with dashboard_server(StudyFolder.existing(options.folder), options.port) as server:
        address = f"http://{HOST}:{server.server_port}/"
        print(f"Dashboard at {address} (Ctrl-C stops it)", flush=True)
        if sys.stdout.isatty() and not options.no_browser:
            webbrowser.open(address)
        server.serve_forever()
