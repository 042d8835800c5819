"""The heat exchanger network of Munir, Yu and Young (2012), with a bypass round its third exchanger."""

from plantopt.flowsheets.plants._heat_network import heat_network
from plantopt.formulations._plant import Plant


def build() -> Plant:
    return heat_network("heat-network-bypass", has_bypass=True)
