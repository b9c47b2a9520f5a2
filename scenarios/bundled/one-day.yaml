# 24 hours with one frame a minute, a slowly fading channel and a synthetic log at its own speed.
format: 1
duration: 24 h
user:
  traffic: {model: periodic, interval: 1 min}
channel: {doppler: 0.0002 Hz}
ris:
  sensors:
    - {name: temperature, file: synthetic_roof.csv, column: T (degC), resolution: 0.01}
