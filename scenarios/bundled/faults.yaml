# A reboot, a control outage, a blocked direct link, failed elements and a power change.
format: 1
duration: 3 s
ris:
  adaptive: true
  on_failure: fallback       # or hold
  sensors:
    - {name: temperature, interval: 60 s, speedup: 6000}
timeline:
  - {at: 330 ms, event: reboot, duration: 50 ms}
  - {at: 700 ms, event: control_outage, duration: 350 ms}
  - {at: 1350 ms, event: block_direct, duration: 400 ms}
  - {at: 2130 ms, event: fail_elements, elements: [16, 17, 18, 19, 20, 21, 22, 23]}
  - {at: 2550 ms, event: power, power: 2 dBW}
