# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_occupancy_detector
label: Occupancy Detector
category: '[Coopsense]'
flags: [python]

parameters:
- id: false_alarm
  label: False Alarm
  dtype: raw
  default: None
- id: channels
  label: Channels
  dtype: raw
  default: '[]'
- id: rule
  label: Rule
  dtype: raw
  default: "'mean'"
  options: ["'mean'", "'any'", '2', '3']
  option_labels: [Mean of the sensors, Any sensor, At least 2 sensors, At least 3 sensors]
- id: floor
  label: Noise Floor
  dtype: enum
  default: estimated
  options: [estimated, supplied]
  option_labels: [Estimated, Supplied]
- id: noise_floor_db
  label: Floor (dBFS/Hz)
  dtype: real
  default: '-100'
  hide: ${ 'none' if floor == 'supplied' else 'all' }
- id: baseline
  label: Baseline
  dtype: file_open
  default: ''
  hide: ${ 'none' if baseline else 'part' }
- id: tolerance_db
  label: Tolerance (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if tolerance_db is None else 'none' }
- id: ignore
  label: Ignore
  dtype: raw
  default: '[]'
  hide: ${ 'none' if ignore else 'part' }
- id: crop
  label: Edge Crop
  dtype: real
  default: '0'
  hide: ${ 'none' if crop else 'part' }
- id: csv_path
  label: CSV File
  dtype: file_save
  default: ''
  hide: ${ 'none' if csv_path else 'part' }
- id: sigmf_path
  label: SigMF File
  dtype: file_save
  default: ''
  hide: ${ 'none' if sigmf_path else 'part' }
- id: known
  label: Known Bands
  dtype: file_open
  default: ''
  hide: ${ 'none' if known else 'part' }
- id: interval
  label: Write Every (s)
  dtype: real
  default: '1'
  hide: part

inputs:
- domain: message
  id: spectra

outputs:
- domain: message
  id: bands
  optional: true
- domain: message
  id: events
  optional: true

asserts:
- ${ false_alarm is None or 1e-15 <= false_alarm <= 0.5 }
- ${ rule in ('mean', 'any') or callable(rule) or rule >= 1 }
- ${ tolerance_db is None or 0 <= tolerance_db <= 120 }
- ${ 0 <= crop < 0.5 }
- ${ interval > 0 }

templates:
  imports: from gnuradio import coopsense
  make: |-
    coopsense.occupancy_detector(
        ${false_alarm},
        ${noise_floor_db if floor == 'supplied' else None},
        tolerance_db=${tolerance_db},
        crop=${crop},
        csv_path=${csv_path},
        sigmf_path=${sigmf_path},
        interval=${interval},
        rule=${rule},
        channels=${channels},
        baseline=${baseline},
        ignore=${ignore},
        known=${known})
  callbacks:
  - set_false_alarm(${false_alarm})
  - set_noise_floor_db(${noise_floor_db if floor == 'supplied' else None})
  - set_tolerance_db(${tolerance_db})
  - set_crop(${crop})
  - set_rule(${rule})
  - set_channels(${channels})
  - set_ignore(${ignore})

documentation: |-
  Divides each spectrum into occupied, free and unknown bands.

  Inputs:
  spectra: from a Fusion Center or LS Fusion.

  Outputs:
  bands: the edges, state and power of each band and channel. A Spectrum Sink draws them, and coopsense.bands_from_pdu reads them.
  events: a message for each transmission that came or went, which coopsense.event_from_pdu reads.

  Parameters:
  False Alarm: the probability that a bin of noise is called occupied, or a channel where channels are given. With None, an empty span shows anything in under 1% of looks.
  Channels: a raster such as "99.6M:100.4M:100k", or a list of (low, high) or (low, high, name) in Hz. Each is tested on its summed power.
  Rule: 'mean' tests the pooled spectrum. 'any' also tests each sensor against its own floor, and so finds what only one hears. A number is how many sensors must agree. Both need By Sensor at the fusion center.
  Noise Floor: an estimated one follows the receiver's slope, ripple and roll-off. A supplied one is flat.
  Floor (dBFS/Hz): the density of the noise, as a Spectrum Sink shows it.
  Baseline: the receiver's spectrum with no antenna, as a Spectrum Sink saves it. It gives the floor and the spurs.
  Tolerance (dB): how far the noise may rise above the floor and still be noise. None takes it from the floor's roughness, and 0 says that the floor is flat.
  Ignore: frequencies, or pairs (low, high), in Hz that hold no transmitter.
  Edge Crop: the fraction of the band to leave out at each edge, below 0.5.
  Known Bands: a CSV File from an earlier run. Events outside its bands are marked as new.
  CSV File, SigMF File: replaced at most once in Write Every (s), and once more at the end. The second name ends in .sigmf-meta.

  All but the files can change while running.

file_format: 1
