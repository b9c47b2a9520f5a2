# A user that sends in bursts: readings queue in the silences, each under another policy.
format: 1
duration: 3 s
user:
  traffic: {model: on_off, on_time: 100 ms, off_time: 300 ms, random: true}
ris:
  sensors:
    - {name: temperature, interval: 60 s, speedup: 6000, queue: 20, queue_policy: drop_oldest}
    - {name: humidity, interval: 60 s, speedup: 6000, queue: 20, queue_policy: drop_newest}
    - {name: pressure, interval: 60 s, speedup: 6000, queue_policy: latest}
