"""The exact engine for problems in which reliabilities are chosen as well as counts.

It is a spatial branch and bound over q = 1 - r; docs/rrap.md has the method. Two terms are its own.
A *cell* is one option of a subsystem with an interval of q for each reliability that it chooses. A
design's *score*, which is minimised, is its loss (-log reliability) in a series system, and the log
of its unreliability in a network.
"""
