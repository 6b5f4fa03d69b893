"""Prints the tables of docs/benchmarks.md from the raw results in benchmarks/results."""

import argparse

from benchmarks.tables.manual import MANUAL, TABLES, table_text, updated


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"print only these, of: {', '.join(TABLES)}")
    parser.add_argument("--commit", help="print this commit's results, and not the latest")
    parser.add_argument("--write", action="store_true", help="put all the tables into the manual")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]}; the tables are {', '.join(TABLES)}")
    if options.write and (options.names or options.commit):
        parser.error("--write takes no names and no --commit")
    if options.write:
        MANUAL.write_text(updated(MANUAL.read_text("utf-8")), "utf-8")
        return
    texts = {name: table_text(name, options.commit) for name in options.names or TABLES}
    for name, text in texts.items():
        if text:
            print(f"## {name}\n\n{text}")
    if missing := [name for name, text in texts.items() if not text]:
        print("These tables have no raw results:", ", ".join(missing))


if __name__ == "__main__":
    main()
