# A pair like that of the chapter "Who gains?". User 1 is near the receiver and user 2 is at the
# cell's edge, 20 dB weaker. They hear each other well.
power: [1, 1]
rayleigh:
  subchannels: 4
  s10: 200
  s20: 2
  s12: 30
  s21: 30
