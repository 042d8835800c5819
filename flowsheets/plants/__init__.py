"""The built-in plants, which ``plantopt.load`` builds by name."""

__all__: list[str] = []

# Each has a module of the same name, with a function build(). Listing them here loads none of them.
_SUMMARIES = {
    "column-a": "Skogestad's Column A: 41 stages, constant volatility and molar flows",
    "benzene-toluene": "Osuolale's benzene-toluene column: 11 trays, vapour feed, Raoult's law",
    "methanol-water": "Osuolale's methanol-water column: 8 trays, subcooled feed, NRTL",
}
