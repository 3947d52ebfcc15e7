def check(model, run):
    pass
