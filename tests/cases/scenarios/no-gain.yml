# The partners cannot hear each other, so cooperation gives nothing.
rayleigh: {subchannels: 3, s10: 0.4, s20: 0.3, s12: 0, s21: 0}
