// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "report_pdu.h"

#include <gnuradio/coopsense/outlet.h>
#include <gnuradio/coopsense/report_source.h>

namespace gr::coopsense {

//! What the estimator and the sensor share: following tags, and timing the reports.
class report_source_impl : virtual public report_source
{
public:
    void set_sample_rate(double sample_rate) override;
    double sample_rate() override;
    void set_center_freq(double center_freq) override;
    double center_freq() override;
    int64_t invalid_blocks() override;

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    report_source_impl(const sensor_config& config, std::unique_ptr<meter> meter, sample_type type);

    //! Goes on with a meter of full-rate samples for `config`, at the present tuning.
    void replace_meter(sensor_config config);

    virtual int samples_per_item(const sensor_config&) const { return 1; }

private:
    bool work_through(item_span input);
    void feed(item_span input);
    void publish_if_due();
    void follow_break(const gr::tag_t& tag);
    bool retune(double sample_rate, double center_freq);
    void follow_date(const gr::tag_t& tag);
    int64_t settling_items() const;
    double seconds_in(int64_t items) const;
    void publish(sequel next);
    bool input_ends_after(int items);

    sensor_config d_config;
    config_symbols d_symbols;
    std::unique_ptr<meter> d_meter;
    sample_type d_type;
    int d_item_size;
    outlet d_outlet;
    stream_clock d_clock;
    int64_t d_run;
    int64_t d_sequence = 0;
    int64_t d_blocks_to_report;
    size_t d_report_bytes = 0;
    bool d_streaming = false;
    bool d_fed_by_stock_radio = false;
    bool d_must_settle = false;
    int64_t d_items_to_settle = 0;
    uint64_t d_settled_item = 0;   // tags on it are exact, as a stream's first ones are
    int64_t d_earlier_invalid = 0; // of meters that were replaced
    bool d_warned_of_invalid = false;
};

} // namespace gr::coopsense
