# Seven days of a user that never stops sending, with a reading every 10 minutes, fast-forwarded.
format: 1
duration: 7 d
fast_forward: true
ris:
  sensors: [{name: temperature, interval: 10 min}]
