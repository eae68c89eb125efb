// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_pdu.h"

#include <tuple>

namespace gr::coopsense {
namespace {

const pmt::pmt_t report_type = pmt::intern("coopsense.report");
const pmt::pmt_t clocks[] = { pmt::intern("host"), pmt::intern("recording"), pmt::intern("radio") };

namespace key {
const pmt::pmt_t type = pmt::intern("type");
const pmt::pmt_t version = pmt::intern("version");
const pmt::pmt_t fingerprint = pmt::intern("fingerprint");
const pmt::pmt_t sender = pmt::intern("sender");
const pmt::pmt_t run = pmt::intern("run");
const pmt::pmt_t sequence = pmt::intern("sequence");
const pmt::pmt_t last = pmt::intern("last");
const pmt::pmt_t sample_rate = pmt::intern("sample_rate");
const pmt::pmt_t center_freq = pmt::intern("center_freq");
const pmt::pmt_t bins = pmt::intern("bins");
const pmt::pmt_t block_length = pmt::intern("block_length");
const pmt::pmt_t dithered = pmt::intern("dithered");
const pmt::pmt_t groups = pmt::intern("groups");
const pmt::pmt_t counts = pmt::intern("counts");
const pmt::pmt_t sensors = pmt::intern("sensors");
const pmt::pmt_t interval = pmt::intern("interval");
const pmt::pmt_t clock = pmt::intern("clock");
const pmt::pmt_t batch_sums = pmt::intern("batch_sums");
const pmt::pmt_t batch_counts = pmt::intern("batch_counts");
const pmt::pmt_t names = pmt::intern("names");
const pmt::pmt_t site = pmt::intern("site");
const pmt::pmt_t clipped = pmt::intern("clipped");
const pmt::pmt_t finished = pmt::intern("finished");
} // namespace key

} // namespace

pmt::pmt_t report_pdu(const sensor_config& config,
                      const config_symbols& symbols,
                      const measurement& measured,
                      const interval& when,
                      int64_t run,
                      int64_t sequence,
                      sequel next)
{
    const std::vector<double> tally{ double(config.index),
                                     1, // reports
                                     0, // lost
                                     double(measured.blocks),
                                     double(measured.invalid),
                                     double(measured.breaks),
                                     double(measured.samples),
                                     measured.energy };
    const std::pair<pmt::pmt_t, pmt::pmt_t> fields[] = {
        { key::type, report_type },
        { key::version, pmt::from_long(2) },
        { key::fingerprint, symbols.fingerprint },
        { key::sender, symbols.sender },
        { key::run, pmt::from_uint64(run) },
        { key::sequence, pmt::from_uint64(sequence) },
        { key::last, pmt::from_bool(next != sequel::same) },
        { key::sample_rate, pmt::from_double(config.sample_rate) },
        { key::center_freq, pmt::from_double(config.center_freq) },
        { key::bins, pmt::from_long(config.bins) },
        { key::block_length, pmt::from_long(config.block_length) },
        { key::dithered, pmt::from_bool(config.dither) },
        { key::groups, pmt::init_s32vector(measured.groups.size(), measured.groups) },
        { key::counts, pmt::init_f64vector(measured.counts.size(), measured.counts) },
        { key::sensors, pmt::init_f64vector(tally.size(), tally) },
        { key::interval, pmt::init_f64vector(2, std::vector{ when.start, when.end }) },
        { key::clock, clocks[int(when.clock)] },
    };
    pmt::pmt_t meta = pmt::make_dict();
    const auto add = [&meta](const pmt::pmt_t& name, const pmt::pmt_t& value) {
        meta = pmt::dict_add(meta, name, value);
    };
    for (const auto& [name, value] : fields)
        add(name, value);
    if (!measured.batch_sums.empty()) {
        add(key::batch_sums, pmt::init_c32vector(measured.batch_sums.size(), measured.batch_sums));
        add(key::batch_counts,
            pmt::init_f64vector(measured.batch_counts.size(), measured.batch_counts));
    }
    for (const auto& [name, text] :
         { std::tie(key::names, config.name), std::tie(key::site, config.site) })
        if (!text.empty())
            add(name,
                pmt::init_u8vector(text.size(), reinterpret_cast<const uint8_t*>(text.data())));
    if (measured.clipped > 0)
        add(key::clipped, pmt::make_f64vector(1, double(measured.clipped)));
    if (next == sequel::none)
        add(key::finished, pmt::make_s32vector(1, config.index));
    if (config.is_duty_cycle())
        return pmt::cons(meta, pmt::init_f64vector(measured.powers.size(), measured.powers));
    return pmt::cons(meta, pmt::init_c64vector(measured.sums.size(), measured.sums));
}

} // namespace gr::coopsense
