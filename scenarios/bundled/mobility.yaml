# A walking user: continuous fading, CSI that ages, and a new θ when the link degrades.
format: 1
duration: 2 s
bs: {csi_interval: 10 ms, reoptimize: degraded, reoptimize_threshold: 0.5 dB}
channel:
  waypoints:
    - {at: 200 ms, position: [50, 0, 0]}
    - {at: 1 s, position: [49, 0.5, 0]}
    - {at: 1.6 s, position: [49, 2, 0]}
ris:
  adaptive: true
  sensors:
    - {name: temperature, interval: 60 s, speedup: 3000}
