def f(problem, run):
    while not run.done:
        run.evaluate(run.random_designs(20))
