# Poisson traffic with coded 16-QAM, and θ optimised only once a second.
format: 1
duration: 5 s
user:
  modulation: 16qam
  code: convolutional
  traffic: {model: poisson, interval: 10 ms}
bs: {reoptimize: periodic, reoptimize_period: 1 s}
ris:
  sensors:
    - {name: temperature, interval: 60 s, speedup: 600}
