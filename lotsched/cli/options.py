"""Options that several commands have."""

from typing import Annotated

from typer import Argument, Option

Source = Annotated[
    str, Argument(metavar="FILE|EXAMPLE", help="An instance file, folder or example.")
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a setting or parameter; see 'list'."),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Strict = Annotated[
    bool, Option("--strict", help="Refuse data of which anything is ignored or assumed.")
]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random choices.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Wall-clock limit of a solve.")]
Gap = Annotated[float, Option(metavar="G", help="Stop at this gap; 0.01 is 1%.")]
