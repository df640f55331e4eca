# User 2 is by far the stronger.
power: [1, 2]
rayleigh: {subchannels: 4, s10: 0.5, s20: 40, s12: 10, s21: 10}
