# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_joined_sensor
label: Joined Sensor
category: '[Coopsense]'
flags: [python]

parameters:
- id: url
  label: URL
  dtype: string
  default: tcp://127.0.0.1:5757
- id: name
  label: Name
  dtype: string
  default: ''
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Freq (Hz)
  dtype: real
  default: '0'
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if remove_dc else 'part' }
- id: password_file
  label: Password File
  dtype: file_open
  default: ''
  hide: ${ 'none' if password_file else 'part' }
- id: ca_file
  label: CA File
  dtype: file_open
  default: ''
  hide: ${ 'none' if ca_file else 'part' }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: cmd
  optional: true

asserts:
- ${ ':' not in url.partition('://')[2].rpartition('@')[0] }
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import coopsense
  make: |-
    coopsense.joined_sensor(
        ${url},
        ${name},
        sample_rate=${sample_rate},
        center_freq=${center_freq},
        remove_dc=${remove_dc},
        password_file=${password_file},
        ca_file=${ca_file})
  callbacks:
  - set_sample_rate(${sample_rate})
  - set_center_freq(${center_freq})

documentation: |-
  A sensor that joins a fusion center on another machine, and takes its plan, its bins and an index from there. It follows a center that is restarted with other settings. The console says when its reports are not used, and why.

  Input:
  Samples at the full rate, straight from a radio, a recording or a scene.

  Output:
  cmd: the center's frequency and rate. Connect it to the port of that name on a Radio Source, a Soapy source or a USRP Source. Without it the radio keeps its own tuning.

  Parameters:
  URL: the address in the line that "coopsense fuse" prints.
  Name: different for every sensor. A sensor that returns under its name gets its old index. Empty takes the machine's name.
  Sample Rate (Hz), Center Freq (Hz): those of the input at the start. rx_rate and rx_freq tags change them.
  Remove DC: subtracts the mean of the kept samples.
  Password File, CA File: for a broker, as in the Report Sender.

file_format: 1
