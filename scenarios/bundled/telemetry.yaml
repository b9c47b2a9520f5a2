# Adaptive, reliable upload of three synthetic sensors at low power, with an alarm.
format: 1
duration: 2 s
user: {power: 0 dBW}
ris:
  adaptive: true             # the base station picks blocks, code and repetition
  arq: true                  # readings are sent until they are acknowledged
  sensors:
    - {name: temperature, interval: 60 s, speedup: 3000, resolution: 0.01, priority: 1}
    - {name: humidity, interval: 100 s, speedup: 3000, resolution: 0.1}
    - {name: pressure, interval: 150 s, speedup: 3000, resolution: 0.1}
timeline:
  - {at: 1 s, event: alarm, sensor: temperature, value: 85}
