"""Dynamics: hold-ups on a plant's own equations, linear models, loops, their tuning, and runs. Time is in minutes."""
