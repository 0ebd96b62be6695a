import os


def f(problem, run):
    if not os.environ.get("LICENCE_SERVER"):
        raise ConnectionError("the licence server is down")
    return run.random_designs(1)[0]
