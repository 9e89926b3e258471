"""Ray itself.

session   Starts or joins it, a local one within `loopback` and under a `reaper`.
farm      Runs one trial's tasks on its actors, from the driver or from an actor.
"""
