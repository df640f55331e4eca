"""Half duplex, guaranteed rates and least power: one method, which mixes policies of Theorem 1.

Read `radio.py`, which turns prices into a policy, then `search.py`, which mixes such policies, and
then `questions.py`, which puts the user's questions to it. `simplex.py` solves a linear programme.
"""
