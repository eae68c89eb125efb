// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_source_impl.h"

#include "large_chunks.h"
#include "live_radio.h"
#include "stream_tags.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <cmath>
#include <random>
#include <utility>

namespace gr::coopsense {
namespace {

const pmt::pmt_t reports_port = pmt::intern("reports");

// A setter cannot mark a sample, and the radio still holds some from before it was retuned.
constexpr double settling_seconds = 0.1;

// Two of an RTL-SDR's transfers, which at low rates last longer than that.
constexpr double settling_samples_of_soapy = 2 * 131072;

// An earlier rx_time counts from when the radio was switched on.
constexpr double earliest_date = 1e9;
constexpr double latest_date = 2.5e11;

// A report does not span a longer jump in time.
constexpr double longest_gap_seconds = 0.1;

//! Tells a restarted sensor from a repeated report.
int64_t random_run()
{
    std::random_device entropy;
    return std::uniform_int_distribution<int64_t>(0, (int64_t{ 1 } << 48) - 1)(entropy);
}

double number_in(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    return pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : NAN;
}

//! Seconds, from UHD's pair of a whole and a fractional part.
double time_in(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return number_in(value);
    return number_in(pmt::tuple_ref(value, 0)) + number_in(pmt::tuple_ref(value, 1));
}

} // namespace

report_source_impl::report_source_impl(const sensor_config& config,
                                       std::unique_ptr<meter> meter,
                                       sample_type type)
    : d_config(config),
      d_symbols(config),
      d_meter(std::move(meter)),
      d_type(type),
      d_item_size(input_signature()->sizeof_stream_item(0)),
      d_run(random_run()),
      d_blocks_to_report(config.report_length())
{
    message_port_register_out(reports_port);
    ask_for_large_buffer(*this, d_item_size);
}

void report_source_impl::set_sample_rate(double sample_rate)
{
    gr::thread::scoped_lock lock(d_setlock);
    d_must_settle |= retune(sample_rate, d_config.center_freq) && d_streaming;
}

double report_source_impl::sample_rate()
{
    gr::thread::scoped_lock lock(d_setlock);
    return d_config.sample_rate;
}

void report_source_impl::set_center_freq(double center_freq)
{
    gr::thread::scoped_lock lock(d_setlock);
    d_must_settle |= retune(d_config.sample_rate, center_freq) && d_streaming;
}

double report_source_impl::center_freq()
{
    gr::thread::scoped_lock lock(d_setlock);
    return d_config.center_freq;
}

int64_t report_source_impl::invalid_blocks()
{
    gr::thread::scoped_lock lock(d_setlock);
    return d_earlier_invalid + d_meter->invalid_blocks();
}

void report_source_impl::replace_meter(sensor_config config)
{
    gr::thread::scoped_lock lock(d_setlock);
    config.sample_rate = d_config.sample_rate;
    config.center_freq = d_config.center_freq;
    auto replacement = meter::make(config, reporting::periodic);
    publish(sequel::change);
    d_earlier_invalid += d_meter->invalid_blocks();
    d_meter = std::move(replacement);
    d_config = std::move(config);
    d_symbols = config_symbols(d_config);
    d_blocks_to_report = d_config.report_length();
}

bool report_source_impl::start()
{
    gr::thread::scoped_lock lock(d_setlock);
    take_any_chunk(*this);
    d_fed_by_stock_radio = is_fed_by_stock_radio(*this);
    d_outlet.open(*this, reports_port);
    return true;
}

bool report_source_impl::stop()
{
    gr::thread::scoped_lock lock(d_setlock);
    publish(sequel::none);
    d_meter->interrupt();
    d_streaming = false;
    d_outlet.close(detail() && detail()->done());
    ask_for_large_buffer(*this, d_item_size);
    return true;
}

// The scheduler tells subscribers that a block is done before it calls stop(), too late for
// the last report. So one item is always left unread, to be called for when the input ends.
void report_source_impl::forecast(int, gr_vector_int& ninput_items_required)
{
    const auto reader = detail()->input(0);
    gr::thread::scoped_lock lock(*reader->mutex());
    ninput_items_required[0] = reader->done() ? 1 : 2;
}

bool report_source_impl::input_ends_after(int items)
{
    const auto reader = detail()->input(0);
    gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == items;
}

int report_source_impl::general_work(int,
                                     gr_vector_int& ninput_items,
                                     gr_vector_const_void_star& input_items,
                                     gr_vector_void_star&)
{
    gr::thread::scoped_lock lock(d_setlock);
    // Taking half the buffer lets the source fill the other half meanwhile.
    const int half = detail()->input(0)->max_possible_items_available() / 2 + 2;
    const int available = std::min(ninput_items[0], half);
    const bool ending = input_ends_after(available);
    const int items = available - !ending;
    d_streaming = true;
    d_clock.observe(seconds_in(ninput_items[0]));
    if (std::exchange(d_must_settle, false))
        d_items_to_settle = ninput_items[0] + settling_items();
    if (!work_through({ input_items[0], items, d_type, d_item_size / sample_size(d_type) }))
        return WORK_DONE;
    consume_each(items);
    if (ending)
        publish(sequel::none);
    else
        publish_if_due();
    return ending ? WORK_DONE : 0;
}

//! False if the vectors turn out not to be what this block was told to expect.
bool report_source_impl::work_through(item_span input)
{
    std::vector<gr::tag_t> found;
    get_tags_in_window(found, 0, 0, input.count);
    std::stable_sort(found.begin(), found.end(), gr::tag_t::offset_compare);

    int64_t done = 0;
    for (const auto& tag : found) {
        if (tag.key == tags::schedule && tag.value != d_symbols.schedule) {
            d_logger->error("the selector keeps {:s}, but this block expects {:s}: give both the "
                            "same plan, index, bins and dwell",
                            pmt::write_string(tag.value),
                            tags::describe_schedule(d_config));
            return false;
        }
        if (tag.key != tags::torn && tag.key != tags::settled && tag.key != tags::date &&
            !tags::is_break(tag.key))
            continue;
        const int64_t item = tag.offset - nitems_read(0);
        if (item > done) {
            feed(input.first(item).after(done));
            done = item;
        }
        if (tag.key == tags::settled) {
            d_settled_item = tag.offset;
            d_items_to_settle = 0;
            continue;
        }
        follow_date(tag);
        if (tag.key == tags::date)
            continue;
        follow_break(tag);
        if (done == item && tag.key == tags::torn) {
            d_meter->discard(input.after(done++).first(1));
            d_clock.advance(seconds_in(1));
            d_blocks_to_report--;
        }
    }
    feed(input.after(done));
    return true;
}

void report_source_impl::feed(item_span input)
{
    const int64_t unsettled = std::min(input.count, d_items_to_settle);
    d_meter->discard(input.first(unsettled));
    d_clock.advance(seconds_in(unsettled), false);
    d_items_to_settle -= unsettled;
    for (input = input.after(unsettled); input.count > 0;) {
        publish_if_due();
        const progress done = d_meter->feed(input, d_blocks_to_report);
        d_clock.advance(seconds_in(done.items));
        input = input.after(done.items);
        d_blocks_to_report -= done.blocks;
    }
}

//! It is not called right after feeding, so that a full report can still be marked as the last.
void report_source_impl::publish_if_due()
{
    if (d_blocks_to_report > 0)
        return;
    if (!d_outlet.congested(d_report_bytes))
        publish(sequel::same);
    d_blocks_to_report = d_config.report_length();
}

void report_source_impl::follow_break(const gr::tag_t& tag)
{
    const double value = number_in(tag.value);
    bool changed = false;
    if (tag.key == tags::rate && std::isfinite(value) && value > 0)
        changed = retune(value, d_config.center_freq);
    else if (tag.key == tags::freq && std::isfinite(value))
        changed = retune(d_config.sample_rate, value);
    if (changed && d_fed_by_stock_radio && tag.offset != d_settled_item)
        d_items_to_settle = std::max(d_items_to_settle, settling_items());
    publish_if_due();
    d_meter->interrupt();
}

void report_source_impl::follow_date(const gr::tag_t& tag)
{
    const bool recorded = tag.key == tags::date;
    const double time = recorded || tag.key == tags::time ? time_in(tag.value) : NAN;
    if (!(time > (recorded ? 0 : earliest_date) && time < latest_date))
        return;
    if (std::abs(time - d_clock.now()) > longest_gap_seconds) {
        publish(sequel::same);
        d_blocks_to_report = d_config.report_length();
    }
    d_clock.set(time, recorded ? clock_kind::recording : clock_kind::radio);
}

//! 0 if the rate is not known.
double report_source_impl::seconds_in(int64_t items) const
{
    const double rate = d_config.sample_rate;
    return rate > 1 ? items * (samples_per_item(d_config) / rate) : 0;
}

//! False if nothing changed.
bool report_source_impl::retune(double sample_rate, double center_freq)
{
    if (sample_rate == d_config.sample_rate && center_freq == d_config.center_freq)
        return false;
    sensor_config retuned = d_config;
    retuned.sample_rate = sample_rate;
    retuned.center_freq = center_freq;
    retuned.checked();

    publish(sequel::change);
    d_meter->restart(retuned);
    d_config = std::move(retuned);
    d_blocks_to_report = d_config.report_length();
    return true;
}

int64_t report_source_impl::settling_items() const
{
    const double samples = std::clamp(settling_seconds * d_config.sample_rate,
                                      d_fed_by_stock_radio ? settling_samples_of_soapy : 0,
                                      1e15);
    return std::llround(samples / samples_per_item(d_config));
}

void report_source_impl::publish(sequel next)
{
    const interval when = d_clock.take();
    if (!d_meter->has_news())
        return;
    const measurement measured = d_meter->take();
    if (measured.invalid > 0 && !std::exchange(d_warned_of_invalid, true))
        d_logger->warn("the input holds NaN, Inf or values beyond 1e12: "
                       "such blocks are left out and counted");
    d_report_bytes = measured.sums.size() * sizeof(gr_complexd) +
                     measured.powers.size() * sizeof(double) +
                     measured.batch_sums.size() * sizeof(gr_complex);
    message_port_pub(reports_port,
                     report_pdu(d_config, d_symbols, measured, when, d_run, d_sequence++, next));
}

} // namespace gr::coopsense
