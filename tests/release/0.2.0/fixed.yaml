# gr-coopsense sampling plan
version: 1
block_length: 13
hop: false
groups:
  - [0, 1, 4]
  - [0, 2, 7]
