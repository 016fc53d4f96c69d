name: stored
images: [ramp é.png, wall.png]
sigma: [0, 10]
p: 0.2
seeds: 2
crop: 24
methods:
  - {name: pwmf, sigma_m: [8, {times_rule: 1.5}]}
  - {name: trif, blind: [false, true]}
  - name: rold-epr
  - {name: "stored_filters:median", label: own, size: [3, 5]}
