"""Which genes does a hybrid express above, below or between its parents?"""
