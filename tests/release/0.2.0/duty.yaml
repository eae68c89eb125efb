# gr-coopsense sampling plan
version: 2
duty_cycle: 0.5
window: ["kaiser", 8]
