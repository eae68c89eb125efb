# What recordings/street.sigmf-data holds: two steady users, and three that come and go.
# It was played at 250 kS/s, so 25k samples are a tenth of a second.
version: 3
noise_db: -30
seed: 3
users:
  - {name: broadcast, band: [-0.42, -0.30], density_db: -22, modulation: ofdm}
  - {name: caller, band: [-0.20, -0.12], density_db: -19, on_samples: 90k, off_samples: 160k, start: 25k}
  - {name: beacon, band: [0.04, 0.07], density_db: -20}
  - {name: answerer, band: [0.15, 0.23], density_db: -21, on_samples: 70k, off_samples: 180k, start: 140k}
  - {name: meter, band: [0.33, 0.41], density_db: -17, on_samples: 10k, off_samples: 115k, start: 60k}
