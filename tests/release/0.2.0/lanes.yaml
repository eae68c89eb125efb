# gr-coopsense sampling plan
version: 1
block_length: 7
hop: false
groups:
  - [0, 1, 3]
