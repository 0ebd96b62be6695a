"""What users ask of one problem: solve, certify, front, marginals."""
