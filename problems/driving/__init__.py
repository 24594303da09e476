"""The driving kernel: a controller drives a train and gives a run.

The ordinary driver, the tracker, the conversion of plans and the stepwise simulator are all
controllers on it. The referee uses nothing from here, so that it can find this code's faults.
"""
