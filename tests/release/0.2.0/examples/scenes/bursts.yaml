# For occupancy detection: one steady user, and two that take turns.
# At 1 MS/s each turn lasts three seconds.
version: 1
noise_db: -30
fading: rayleigh
redraw_samples: 50k
users:
  - name: beacon
    band: [-0.40, -0.32]
    density_db: -20
  - name: caller
    band: [-0.15, -0.05]
    density_db: -18
    on_samples: 3M
    off_samples: 3M
  - name: answerer
    band: [0.15, 0.30]
    density_db: -22
    on_samples: 3M
    off_samples: 3M
    start: 3M
