# The users are alike, at a high SNR, and hear each other as well as the receiver hears them.
rayleigh: {subchannels: 2, s10: 30, s20: 30, s12: 30, s21: 30}
