# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_plan
label: Sampling Plan
category: '[Coopsense]'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: source
  label: Source
  dtype: enum
  default: cosets
  options: [cosets, groups, file, typed]
  option_labels: [Design for fewest groups, Design for fewest cosets, File, Typed in]
- id: block_length
  label: Block Length (N)
  dtype: int
  default: '19'
  hide: ${ 'all' if source == 'file' else 'none' }
- id: cosets
  label: Cosets (M)
  dtype: int
  default: '3'
  hide: ${ 'none' if source == 'cosets' else 'all' }
- id: groups
  label: Groups (Z)
  dtype: int
  default: '3'
  hide: ${ 'none' if source == 'groups' else 'all' }
- id: spares
  label: Spare Groups
  dtype: int
  default: '0'
  hide: ${ 'all' if source in ('file', 'typed') else 'none' if spares else 'part' }
- id: patterns
  label: Groups
  dtype: raw
  default: '[[0, 1, 4], [0, 2, 9], [0, 5, 11]]'
  hide: ${ 'none' if source == 'typed' else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: hop
  label: Sensors
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Fixed, Hopping]
  hide: ${ 'all' if source == 'file' else 'none' }
- id: check
  label: Plan
  dtype: ${ companion.check_plan(vars()) }
  default: ''
  hide: all

value: ${ companion.plan_on_canvas(vars()) }

templates:
  imports: |-
    from gnuradio import coopsense
    from gnuradio.coopsense.blocks import companion
    <% import os %>\
    flowgraph_folder = ${ repr(os.path.dirname(os.path.abspath(id._param.parent_flowgraph.grc_file_path or 'unsaved'))) }
  var_make: |-
    % if source == 'file':
    self.${id} = ${id} = coopsense.load_plan(companion.locate(${path}, flowgraph_folder))
    % elif source == 'typed':
    self.${id} = ${id} = coopsense.Plan(${block_length}, ${patterns}, ${hop})
    % elif source == 'groups':
    self.${id} = ${id} = companion.designed(${block_length}, None, ${groups}, ${spares}, ${hop})
    % else:
    self.${id} = ${id} = companion.designed(${block_length}, ${cosets}, None, ${spares}, ${hop})
    % endif

documentation: |-
  Which samples the sensors keep: M of every N, in a different pattern for each of Z groups. Together the groups must measure every lag, or the block turns red and names the lags that are missing.

  The other blocks refer to this one by its ID, and their ports follow it. The plan cannot change while running. In expressions, use ID.block_length, ID.cosets and len(ID.groups).

  Parameters:
  Source: a design with the fewest groups for M cosets, a design with the fewest cosets for Z groups, a file from "coopsense design", or groups typed in.
  Block Length (N): samples in a block.
  Cosets (M): samples kept of each block. A smaller M/N means less work, and a noisier spectrum.
  Groups (Z): a fixed plan needs at least one sensor in each.
  Spare Groups: how many groups may fail, whichever they are, with every lag still measured.
  Groups: the cosets of each group, from 0 to N-1.
  File: a relative path starts at the flowgraph's folder.
  Sensors: fixed sensors keep their own group's pattern. Hopping sensors cycle through all the patterns, so one is enough, and unequal gains or fading do not distort the spectrum. A file says this itself.

file_format: 1
