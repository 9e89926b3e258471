"""The searches count their work in steps, so that a run does not depend on the clock."""

# The work that a second holds, on the low side.
WORK_PER_SECOND = 150_000_000
