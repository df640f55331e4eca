"""Half duplex, peak power, no phase lock and given rates: one method, which mixes policies.

Read `radio.py`, which turns prices into a policy, then `search.py`, which mixes such policies, and
then `solver.py`, which puts the user's `questions.py` to it. `peak.py` keeps a state within a limit
on peak power, and `simplex.py` solves a linear programme. `errors.py` says what cannot be reached.
"""
