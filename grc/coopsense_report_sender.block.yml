# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_report_sender
label: Report Sender
category: '[Coopsense]'
flags: [python]

parameters:
- id: url
  label: URL
  dtype: string
  default: tcp://127.0.0.1:5757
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
- id: buffer_bytes
  label: Buffer (bytes)
  dtype: int
  default: '16000000'
  hide: part
- id: timeout
  label: Time-out (s)
  dtype: real
  default: '30'
  hide: part

inputs:
- domain: message
  id: reports

asserts:
- ${ ':' not in url.partition('://')[2].rpartition('@')[0] }
- ${ buffer_bytes > 0 }
- ${ timeout > 0 }

templates:
  imports: from gnuradio import coopsense
  make: |-
    coopsense.report_sender(
        ${url},
        password_file=${password_file},
        ca_file=${ca_file},
        buffer_bytes=${buffer_bytes},
        timeout=${timeout})

documentation: |-
  Sends reports to a Report Receiver, or to "coopsense fuse", on another machine. Either side may start first, or restart. Each report is held until the receiver has answered it, and the radio is never held up.

  Input:
  reports: from any number of sensors or aggregators.

  Parameters:
  URL: tcp://HOST:PORT on a trusted network, or a broker's mqtts://USER@HOST:PORT/TOPIC (mqtt:// without TLS). It cannot hold a password.
  Password File: holds the password of the URL's user. If it is empty, the password is taken from the environment variable COOPSENSE_MQTT_PASSWORD.
  CA File: the authority that signed the broker's certificate. Empty trusts the system's authorities.
  Buffer (bytes): room for reports that have no answer yet. When it is full, a sensor's reports are merged, which loses nothing.
  Time-out (s): after this long with no answer, a full buffer drops its oldest reports, and a flowgraph whose input has ended stops waiting.

file_format: 1
