"""Run template notebooks for every subject, and gather their results.

This lies below the steps: a step starts batches, and a batch knows the steps only through the notebooks that it runs.
"""
