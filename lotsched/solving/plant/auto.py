def auto(run, parameters):
    pass
