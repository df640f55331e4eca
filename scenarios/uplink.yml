# Two handsets near the edge of a cell, as a link budget. The numbers are an example of our own.
#
#     coopofdma build --scenario scenarios/uplink.yml --out uplink-book

# One subchannel is one resource block of LTE.
subchannel_width: 180kHz

# The most that each handset may send at any moment, over all subchannels together. With no key
# `power`, each may do so all the time. To spare the batteries, add averages: power: [17dBm, 17dBm].
peak: [23dBm, 23dBm]

# Thermal noise is -174 dBm/Hz. We add a noise figure of 5 dB at the base station, and of 9 dB in
# a handset. The order is the base station, user 1 and user 2. One value would serve all three.
noise: [-169dBm/Hz, -165dBm/Hz, -165dBm/Hz]

# Each link's mean power gain: the antennas' gains less the path loss and the shadowing.
rayleigh:
  subchannels: 6
  s10: -128dB  # user 1 to the base station
  s20: -137dB  # user 2 to the base station
  s12: -122dB  # user 1 to user 2
  s21: -122dB  # user 2 to user 1
