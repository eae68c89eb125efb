# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_channel_selector
label: Channel Selector
category: '[Coopsense]'
flags: [python]

parameters:
- id: offset
  label: Frequency
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Absolute, Offset]
- id: hold
  label: Hold (s)
  dtype: real
  default: '2'
- id: max_age
  label: Max Age (s)
  dtype: real
  default: '0.3'
- id: settle
  label: Settle (s)
  dtype: real
  default: '0.1'
  hide: part

inputs:
- domain: message
  id: bands

outputs:
- domain: message
  id: cmd
  optional: true
- domain: message
  id: transmit
  optional: true
- domain: message
  id: mute
  optional: true
- domain: message
  id: link
  optional: true

asserts:
- ${ hold >= 0 }
- ${ max_age > 0 }
- ${ settle >= 0 }

templates:
  imports: from gnuradio import coopsense
  make: |-
    coopsense.channel_selector(
        offset=${offset},
        hold=${hold},
        max_age=${max_age},
        settle=${settle})

documentation: |-
  Steers a secondary user: it takes the free channel with the best record, leaves when the owner returns, and is silent when nothing is free. Unknown or stale is not free.

  Inputs:
  bands: from an Occupancy Detector that has Channels.

  Outputs:
  cmd: the channel's center, for the cmd of a Signal Source or a Soapy block, the freq of a Frequency Xlating FIR Filter, or the command of a UHD block.
  transmit: true while the link may transmit.
  mute: the opposite, for the set_mute of a Mute that starts muted. The transmitter must obey one of the two. It is silenced for quiet periods, in which the sensors listen for the owner.
  link: for a Spectrum Sink, which draws the channels and the choice.

  Parameters:
  Frequency: Absolute tunes a radio. Offset is from the sensors' center frequency, for a Signal Source or a filter.
  Hold (s): from leaving a channel to its owner until it may be taken again.
  Max Age (s): how long a decision of free lets the link transmit. It bounds the time to vacate, and must exceed a report's length and its delay together.
  Settle (s): the longest that a retune or a muting takes to reach the air. If it is too short, the link takes its own signal for the owner's.

file_format: 1
