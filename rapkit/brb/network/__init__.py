"""The exact engine for a network, which is a structure that is not made of series and parallels.

It branches on the subsystems in the order of the structure's binary decision diagram. Start with
`engine`; docs/method/networks.md explains the three lower bounds.
"""
