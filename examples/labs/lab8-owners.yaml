# The owners of four channels, under fades that last a second. Each sensor misses some of them.
version: 3
noise_db: -30
fading: rayleigh
redraw_samples: 1M
users:
  - {name: A, band: [-0.31, -0.17], density_db: -34, on_samples: 4M, off_samples: 2M, random_times: true}
  - {name: B, band: [-0.15, -0.01], density_db: -34, on_samples: 3M, off_samples: 4M, random_times: true}
  - {name: C, band: [0.01, 0.15], density_db: -34, on_samples: 3M, off_samples: 3M, random_times: true}
  - {name: D, band: [0.17, 0.31], density_db: -34, on_samples: 2M, off_samples: 4M, random_times: true}
