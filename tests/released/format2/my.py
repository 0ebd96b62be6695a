"""A plugin whose runs are in `results`."""


def guess(problem, run, *, batch=20):
    while not run.done:
        run.evaluate(run.repair(run.random_designs(batch), fill=True))
