"""The built-in plants, which ``plantopt.load`` builds by name."""

__all__: list[str] = []

# Each has a module of the same name, with a function build(). Listing them here loads none of them.
_SUMMARIES = {
    "column-a": "Skogestad's Column A: 41 stages, constant volatility and molar flows",
    "benzene-toluene": "Osuolale's benzene-toluene column: 11 trays, vapour feed, Raoult's law",
    "methanol-water": "Osuolale's methanol-water column: 8 trays, subcooled feed, NRTL",
    "side-draw-column": "Osuolale's column for light alkanes: 17 stages, vapour side stream, SRK",
    "side-draw-column-25": "The same with 25 stages",
    "cstr": "Munir's cooled stirred tank: A to B, first order",
    "heat-network": "Munir's three heat exchangers, as stock IDAES units",
    "heat-network-bypass": "The same with a bypass round the third",
    "recycle": "A + B to C with a side reaction: stirred tank, stripper with recycle, product column",
    "isomerization": "n-Butane to isobutane: two columns, exchanger, furnace and plug-flow reactor, SRK",
    "ethylbenzene": "Two stirred tanks, two columns and two recycles, Peng-Robinson",
    "hda": "Hydrodealkylation of toluene: plug-flow reactor, quench, exchanger and two recycles, Peng-Robinson",
    "crude-atmospheric": "Tia Juana Light, 100,000 bbl/d: furnace and 41 trays, three pumparounds and side strippers",
    "crude-unit": "Osuolale's crude unit: furnaces, atmospheric and vacuum towers",
    "crude-preflash-drum": "The same with a drum before the furnace",
    "crude-preflash-column": "The same with a steam-stripped column before the furnace",
}
