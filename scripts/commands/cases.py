"""List the bundled cases."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_output_arguments(parser, folder=False)


def run(arguments: Namespace) -> int:
    import tomllib

    from linepack.data.readers.bundled import bundled_cases
    from linepack.reports.terminal.console import print_table

    cases = []
    for name, path in bundled_cases().items():
        document = tomllib.loads(path.read_text(encoding="utf-8"))
        cases.append({"name": name, "kind": document["kind"], "description": document.get("description", "")})
    if arguments.json:
        shared.print_json({"format": 1, "cases": cases})
    else:
        print_table("", list(cases[0]), [list(case.values()) for case in cases])
    return shared.SOLVED
