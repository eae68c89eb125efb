// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernel/correlator.h"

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
    report_source_impl(const sensor_config& config, int items_per_block, size_t item_size);

    virtual void correlate(const char* input, int64_t blocks) = 0;
    virtual void skip_block() = 0;

    correlator d_correlator;

private:
    bool work_through(const char* input, int64_t blocks);
    void feed(const char* input, int64_t blocks);
    void count_down(int64_t blocks);
    void follow_break(const gr::tag_t& tag);
    bool retune(double sample_rate, double center_freq);
    void publish(bool last);
    bool input_ends_after(int items);
    size_t block_size() const { return d_items_per_block * d_item_size; }

    sensor_config d_config;
    int d_items_per_block;
    size_t d_item_size;
    outlet d_outlet;
    int64_t d_run;
    int64_t d_sequence = 0;
    int64_t d_blocks_to_report;
    size_t d_report_bytes = 0;
    bool d_streaming = false;
    bool d_must_settle = false;
    int64_t d_blocks_to_settle = 0;
    bool d_warned_of_invalid = false;
};

} // namespace gr::coopsense
