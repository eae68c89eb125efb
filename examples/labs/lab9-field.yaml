# Six sensors round a field, and a fox. Do not read the last line until you have found it.
version: 3
noise_db: -60
shadowing_db: 2
path_loss_exponent: 3
seed: 1
sensor_positions: [[-200, -150], [0, -200], [200, -150], [200, 150], [0, 200], [-200, 150]]
users:
  - {name: fox, band: [0.10, 0.20], density_db: 20, position: [90, -40]}
