# Three users that fill most of the band, so that the spectrum is not sparse.
version: 1
noise_db: -10
users:
  - band: [-0.45, -0.20]
    density_db: 0
  - band: [-0.10, 0.15]
    density_db: -4
  - band: [0.22, 0.42]
    density_db: 3
