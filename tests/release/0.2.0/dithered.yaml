# gr-coopsense sampling plan
version: 2
block_length: 7
hop: false
dither: true
groups:
  - [0, 1, 3]
