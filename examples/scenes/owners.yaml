# For a cognitive radio: the owners of four channels come and go at random.
# At 1 MS/s each is on for a few seconds at a time, and as strong as the noise.
version: 1
noise_db: -30
fading: rician
redraw_samples: 100k
users:
  - {name: A, band: [-0.31, -0.17], density_db: -30, on_samples: 4M, off_samples: 2M, random_times: true}
  - {name: B, band: [-0.15, -0.01], density_db: -30, on_samples: 3M, off_samples: 4M, random_times: true}
  - {name: C, band: [0.01, 0.15], density_db: -30, on_samples: 3M, off_samples: 3M, random_times: true}
  - {name: D, band: [0.17, 0.31], density_db: -30, on_samples: 2M, off_samples: 4M, random_times: true}
